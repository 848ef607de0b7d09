/* The battery-to-inverter protocols as sources. */
#include "common/inverter/hv_receiver.h"
#include "common/inverter/lv_receiver.h"
#include "daemon/pack/source.h"

static size_t lv_ranges(const struct pack_options *options, struct source_range ranges[SOURCE_RANGES_MAX])
{
    enum dialect dialect = options->inverter.dialect;

    ranges[0] = (struct source_range){ LV_ID_FIRST, LV_ID_LAST };
    return dialect != DIALECT_BYD_HV && dialect != DIALECT_PYLONTECH_HV;
}

static enum frame_news lv_source_receive(void *state, const struct pack_options *options,
                                         const struct can_msg *msg, uint64_t now_ms)
{
    return lv_receive(state, msg, now_ms, options->timeout_ms);
}

static void lv_source_read(const void *state, struct source_reading *reading)
{
    const struct lv_receiver *receiver = state;

    lv_read(receiver, &reading->options->inverter, &reading->freshness, reading->values);
    if (frame_slot_le16(lv_slot(receiver, LV_ID_LIMITS), 0) == 0)
        reading->advice =
            "the battery sends a charge voltage limit of 0 V, which makes inverters discharge it; "
            "that limit is published as unknown, and charging as forbidden";
}

const struct pack_source lv_source = { sizeof(struct lv_receiver), lv_ranges, lv_source_receive,
                                       lv_source_read };

static bool may_be(const struct pack_options *options, enum dialect dialect)
{
    return options->inverter.dialect == DIALECT_AUTO || options->inverter.dialect == dialect;
}

static size_t byd_ranges(const struct pack_options *options, struct source_range ranges[SOURCE_RANGES_MAX])
{
    static const uint32_t ids[] = { BYD_ID_LIMITS,  BYD_ID_SOC,   BYD_ID_MEASUREMENTS, BYD_ID_TEMPERATURES,
                                    BYD_ID_VERSION, BYD_ID_MAKER, BYD_ID_PRODUCT };

    for (size_t i = 0; i < ARRAY_SIZE(ids); i++)
        ranges[i] = (struct source_range){ ids[i], ids[i] };
    return may_be(options, DIALECT_BYD_HV) ? ARRAY_SIZE(ids) : 0;
}

static enum frame_news byd_source_receive(void *state, const struct pack_options *options,
                                          const struct can_msg *msg, uint64_t now_ms)
{
    return byd_receive(state, msg, now_ms, options->timeout_ms);
}

static void byd_source_read(const void *state, struct source_reading *reading)
{
    byd_read(state, &reading->options->inverter, &reading->freshness, reading->values);
}

const struct pack_source byd_source = { sizeof(struct byd_receiver), byd_ranges, byd_source_receive,
                                        byd_source_read };

static size_t pylon_hv_ranges(const struct pack_options *options,
                              struct source_range ranges[SOURCE_RANGES_MAX])
{
    ranges[0] = (struct source_range){ CAN_MSG_EXTENDED | PYLON_HV_ID_MEASUREMENTS,
                                       CAN_MSG_EXTENDED | PYLON_HV_ID_DEYE_MAKER_2 | PYLON_HV_ADDRESS_MASK };
    ranges[1] = (struct source_range){ CAN_MSG_EXTENDED | PYLON_HV_ID_VERSIONS,
                                       CAN_MSG_EXTENDED | PYLON_HV_ID_MAKER_2 | PYLON_HV_ADDRESS_MASK };
    return may_be(options, DIALECT_PYLONTECH_HV) ? 2 : 0;
}

static enum frame_news pylon_hv_source_receive(void *state, const struct pack_options *options,
                                               const struct can_msg *msg, uint64_t now_ms)
{
    return pylon_hv_receive(state, msg, now_ms, options->timeout_ms);
}

static void pylon_hv_source_read(const void *state, struct source_reading *reading)
{
    pylon_hv_read(state, &reading->options->inverter, &reading->freshness, reading->values);
}

const struct pack_source pylon_hv_source = { sizeof(struct pylon_hv_receiver), pylon_hv_ranges,
                                             pylon_hv_source_receive, pylon_hv_source_read };
