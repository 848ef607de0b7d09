#include "common/inverter/hv_receiver.h"

/* The slow frames may be missed twice. Silence still shows within the time-out, as the limits come every 2 s.
 */
#define SLOW_EXTRA_MS (3 * BYD_SLOW_PERIOD_MS)

static struct frame_slot *slot_for(struct byd_receiver *receiver, uint32_t id)
{
    switch (id) {
    case BYD_ID_LIMITS:
        return &receiver->limits;
    case BYD_ID_SOC:
        return &receiver->soc;
    case BYD_ID_MEASUREMENTS:
        return &receiver->measurements;
    case BYD_ID_TEMPERATURES:
        return &receiver->temperatures;
    case BYD_ID_VERSION:
        return &receiver->version;
    case BYD_ID_MAKER:
        return &receiver->maker;
    default:
        return NULL;
    }
}

enum frame_news byd_receive(struct byd_receiver *receiver, const struct can_msg *msg, uint64_t now_ms,
                            uint32_t timeout_ms)
{
    struct frame_slot *slot = slot_for(receiver, msg->id);

    if (msg->length != 8)
        return FRAME_NEWS_NONE;
    if (msg->id == BYD_ID_PRODUCT && msg->data[0] < BYD_PRODUCT_PARTS) {
        memcpy(receiver->product + msg->data[0] * BYD_TEXT_PART, msg->data + 1, BYD_TEXT_PART);
        return FRAME_NEWS_VALUES;
    }
    if (!slot)
        return FRAME_NEWS_NONE;

    bool urgent = msg->id == BYD_ID_LIMITS && frame_slot_changes(slot, msg, now_ms, timeout_ms);
    frame_slot_store(slot, msg, now_ms);
    receiver->heard_ms = now_ms;
    receiver->heard = true;
    return urgent ? FRAME_NEWS_URGENT : FRAME_NEWS_VALUES;
}

static bool looks_like_byd(const struct byd_receiver *receiver)
{
    const struct frame_slot *limits = &receiver->limits;

    return memcmp(receiver->maker.data, "\0BYD", 4) == 0 ||
           frame_slot_be16(&receiver->measurements, 6) == BYD_MEASUREMENTS_MARK ||
           (hv_limits_plausible(frame_slot_be16(limits, 0), frame_slot_be16(limits, 2)) &&
            frame_slot_be16(limits, 4) <= 5000 && frame_slot_be16(limits, 6) <= 5000);
}

static int32_t field(const struct frame_slot *slot, size_t at, int32_t step)
{
    return field_scaled(field_unless(frame_slot_be16(slot, at), 0xFFFF), 0, step);
}

static int32_t signed_field(const struct frame_slot *slot, size_t at, int32_t step)
{
    return field_scaled(field_signed16(field_unless(frame_slot_be16(slot, at), 0x8000)), 0, step);
}

/* A negative one must not read as some 6500 A. */
static int32_t limit_ma(const struct frame_slot *slot, size_t at)
{
    return frame_slot_be16(slot, at) > INT16_MAX ? UNKNOWN : field(slot, at, 100);
}

static void read_limits(const struct frame_slot *slot, struct freshness *freshness,
                        struct telemetry *telemetry)
{
    int32_t charge_mv = field_unless(field(slot, 0, 100), 0);

    if (slot->length == 0)
        return;
    if (!frame_slot_fresh(slot, freshness, 0)) {
        telemetry_limits_expired(telemetry, charge_mv, slot->taken_ms);
        return;
    }
    telemetry_set(telemetry, READING_CHARGE_VOLTAGE_LIMIT_MV, charge_mv, slot->taken_ms);
    telemetry_set(telemetry, READING_DISCHARGE_VOLTAGE_LIMIT_MV, field_unless(field(slot, 2, 100), 0),
                  slot->taken_ms);
    telemetry_set(telemetry, READING_DISCHARGE_CURRENT_LIMIT_MA, limit_ma(slot, 4), slot->taken_ms);
    telemetry_set(telemetry, READING_CHARGE_CURRENT_LIMIT_MA, limit_ma(slot, 6), slot->taken_ms);
}

static void read_values(const struct byd_receiver *receiver, const struct dialect_options *options,
                        struct freshness *freshness, struct telemetry *telemetry)
{
    const struct frame_slot *slot = &receiver->soc;
    if (frame_slot_fresh(slot, freshness, SLOW_EXTRA_MS)) {
        telemetry_set(telemetry, READING_SOC_MPERCENT, field_mpercent(field(slot, 0, 1), 10), slot->taken_ms);
        telemetry_set(telemetry, READING_SOH_MPERCENT, field_mpercent(field(slot, 2, 1), 10), slot->taken_ms);
        telemetry_set(telemetry, READING_REMAINING_MAH, field(slot, 4, 100), slot->taken_ms);
        telemetry_set(telemetry, READING_CAPACITY_MAH, field_unless(field(slot, 6, 100), 0), slot->taken_ms);
    }
    slot = &receiver->measurements;
    if (frame_slot_fresh(slot, freshness, SLOW_EXTRA_MS)) {
        telemetry_set(telemetry, READING_VOLTAGE_MV, field(slot, 0, 100), slot->taken_ms);
        telemetry_set(telemetry, READING_CURRENT_MA, signed_field(slot, 2, hv_current_step(options)),
                      slot->taken_ms);
        telemetry_set(telemetry, READING_TEMPERATURE_MDEGC, signed_field(slot, 4, 100), slot->taken_ms);
    }
    slot = &receiver->temperatures;
    if (frame_slot_fresh(slot, freshness, SLOW_EXTRA_MS)) {
        telemetry_set(telemetry, READING_CELL_TEMPERATURE_MAX_MDEGC, signed_field(slot, 0, 100),
                      slot->taken_ms);
        telemetry_set(telemetry, READING_CELL_TEMPERATURE_MIN_MDEGC, signed_field(slot, 2, 100),
                      slot->taken_ms);
    }
}

static void read_identity(const struct byd_receiver *receiver, struct telemetry *telemetry)
{
    const struct frame_slot *version = &receiver->version;
    uint64_t taken_ms = receiver->maker.taken_ms;

    telemetry_set_text(telemetry, READING_MANUFACTURER, receiver->maker.data + 1, BYD_TEXT_PART, taken_ms);
    telemetry_set_text(telemetry, READING_PRODUCT, receiver->product, sizeof receiver->product, taken_ms);
    if (version->length > 0)
        telemetry_set_numbered(telemetry, READING_FIRMWARE_VERSION, version->data[0], '.', version->data[1],
                               version->taken_ms);
}

void byd_read(const struct byd_receiver *receiver, const struct dialect_options *options,
              struct freshness *freshness, struct telemetry *telemetry)
{
    const char *name = dialect_names[DIALECT_BYD_HV];

    if (!receiver->heard)
        return;
    if (options->dialect != DIALECT_BYD_HV &&
        (telemetry_known(telemetry, READING_DIALECT) || !looks_like_byd(receiver)))
        return;

    read_identity(receiver, telemetry);
    read_limits(&receiver->limits, freshness, telemetry);
    if (!telemetry_heard(telemetry, freshness, receiver->heard_ms))
        return;
    telemetry_set_text(telemetry, READING_DIALECT, name, strlen(name), receiver->heard_ms);
    read_values(receiver, options, freshness, telemetry);
}
