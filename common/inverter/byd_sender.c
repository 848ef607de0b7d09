/* BYD Battery-Box Premium HVS. Its alarm bits are not known, so a fault shows only as zero limits. */
#include <string.h>

#include "common/bytes.h"
#include "common/inverter/hv_ids.h"
#include "common/inverter/sender_protocol.h"

#define FIRMWARE_VERSION 0x0316 /* one of two that inverters are known to accept */

static void put_words(struct can_msg *msg, int32_t a, int32_t b, int32_t c, int32_t d)
{
    put_be16(msg->data, (uint16_t)a);
    put_be16(msg->data + 2, (uint16_t)b);
    put_be16(msg->data + 4, (uint16_t)c);
    put_be16(msg->data + 6, (uint16_t)d);
}

/* The protocol has no mark for "not available". Unsigned fields stop where a signed reader would see a wrap.
 */
static int32_t positive(int32_t value, int32_t step)
{
    return wire_steps(value, step, 0, INT16_MAX, 0);
}

static int32_t either_sign(int32_t value, int32_t step)
{
    return wire_steps(value, step, -INT16_MAX, INT16_MAX, 0);
}

static int request(const struct can_msg *msg)
{
    if (msg->id == BYD_ID_INVERTER_HELLO)
        return msg->length > 0 && msg->data[0] == 1 ? GROUP_BIT(GROUP_IDENTITY) : 0;
    if (msg->id == BYD_ID_INVERTER_MEASUREMENTS || msg->id == BYD_ID_INVERTER_SOC ||
        msg->id == BYD_ID_INVERTER_TIME)
        return 0;
    return NOT_FROM_INVERTER;
}

static void encode_identity(const struct sender_options *options, const struct pack_report *report,
                            unsigned part, struct can_msg *msg)
{
    static const char product[BYD_PRODUCT_PARTS * BYD_TEXT_PART] = "Battery-Box Premium HVS";
    int64_t energy_uwh = (int64_t)max32(report->capacity_mah, 0) * options->nominal_mv;

    switch (msg->id) {
    case BYD_ID_VERSION:
        put_words(msg, FIRMWARE_VERSION, 0x0066, clamp32(divide_rounded(energy_uwh, 100000000), 0, INT16_MAX),
                  0x0209);
        break;
    case BYD_ID_CONSTANTS:
        put_words(msg, 0x0637, 0x10D9, 0, 0);
        break;
    case BYD_ID_MAKER:
        memcpy(msg->data + 1, "BYD", sizeof "BYD");
        break;
    default:
        msg->data[0] = (uint8_t)part;
        memcpy(msg->data + 1, product + part * BYD_TEXT_PART, BYD_TEXT_PART);
    }
}

static bool encode(const struct sender_options *options, const struct pack_report *report, unsigned part,
                   struct can_msg *msg)
{
    const struct limits *limits = &report->limits;

    switch (msg->id) {
    case BYD_ID_LIMITS: /* discharge before charge, unlike 0x351 */
        put_words(msg, positive(wire_charge_voltage(report), 1), positive(wire_discharge_voltage(report), 1),
                  wire_current_limit(limits->discharge_ma, INT16_MAX),
                  wire_current_limit(limits->charge_ma, INT16_MAX));
        return known(wire_charge_voltage(report));
    case BYD_ID_SOC:
        put_words(msg, wire_soc(options, report), wire_steps(report->soh_cpct, 1, 1, 10000, 10000),
                  positive(report->remaining_mah, 100), positive(report->capacity_mah, 100));
        return known(wire_soc(options, report));
    case BYD_ID_MEASUREMENTS:
        put_words(msg, positive(report->voltage_mv, 100), either_sign(report->current_ma, 100),
                  either_sign(report->temperature_dc, 1), BYD_MEASUREMENTS_MARK);
        return known(report->voltage_mv);
    case BYD_ID_TEMPERATURES:
        put_words(msg, either_sign(report->temperature_max_dc, 1), either_sign(report->temperature_min_dc, 1),
                  0, 0);
        return known(report->temperature_max_dc) || known(report->voltage_mv);
    case BYD_ID_ALARMS:
        put_words(msg, 0, 0x0300, 0, 0);
        return true;
    default:
        encode_identity(options, report, part, msg);
        return true;
    }
}

static const struct sender_frame frames[] = {
    { BYD_ID_VERSION, GROUP_IDENTITY, 0 },  { BYD_ID_CONSTANTS, GROUP_IDENTITY, 0 },
    { BYD_ID_MAKER, GROUP_IDENTITY, 0 },    { BYD_ID_PRODUCT, GROUP_IDENTITY, 0 },
    { BYD_ID_PRODUCT, GROUP_IDENTITY, 1 },  { BYD_ID_PRODUCT, GROUP_IDENTITY, 2 },
    { BYD_ID_PRODUCT, GROUP_IDENTITY, 3 },  { BYD_ID_LIMITS, GROUP_FAST, 0 },
    { BYD_ID_SOC, GROUP_SLOW, 0 },          { BYD_ID_MEASUREMENTS, GROUP_SLOW, 0 },
    { BYD_ID_TEMPERATURES, GROUP_SLOW, 0 }, { BYD_ID_ALARMS, GROUP_RARE, 0 },
};

const struct sender_protocol byd_protocol = {
    .frames = frames,
    .frame_count = ARRAY_SIZE(frames),
    .waits_for_inverter = true,
    .period_ms = { 2000, BYD_SLOW_PERIOD_MS, 60000 },
    .request = request,
    .encode = encode,
};
