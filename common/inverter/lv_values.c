/* The frames that an inverter acts on: limits, permissions, state of charge and measurements. */
#include "common/inverter/lv_reader.h"

/* A limit of 0 V is not passed on: inverters take it as an order to discharge. */
static int32_t charge_voltage_mv(const struct frame_slot *limits)
{
    return field_scaled(lv_positive(limits, 0), 0, 100);
}

static void read_limits(const struct lv_reader *reader)
{
    struct telemetry *telemetry = reader->telemetry;
    const struct frame_slot *slot = lv_slot(reader->receiver, LV_ID_LIMITS);

    if (slot->length == 0)
        return;
    if (!frame_slot_fresh(slot, reader->freshness, 0)) {
        telemetry_limits_expired(telemetry, charge_voltage_mv(slot), slot->taken_ms);
        return;
    }

    int32_t charge_ma = field_scaled(lv_signed(slot, 2), 0, 100);
    int32_t discharge_ma = field_scaled(lv_signed(slot, 4), 0, 100);

    telemetry_set(telemetry, READING_CHARGE_VOLTAGE_LIMIT_MV, charge_voltage_mv(slot), slot->taken_ms);
    if (frame_slot_le16(slot, 0) == 0)
        telemetry_permit(telemetry, READING_CHARGE_ALLOWED, false, slot->taken_ms);
    if (known(charge_ma))
        telemetry_set(telemetry, READING_CHARGE_CURRENT_LIMIT_MA, max32(charge_ma, 0), slot->taken_ms);
    /* Early diyBMS sent this one negative. */
    if (known(discharge_ma))
        telemetry_set(telemetry, READING_DISCHARGE_CURRENT_LIMIT_MA, abs32(discharge_ma), slot->taken_ms);
    telemetry_set(telemetry, READING_DISCHARGE_VOLTAGE_LIMIT_MV, field_scaled(lv_positive(slot, 6), 0, 100),
                  slot->taken_ms);
}

static void read_permissions(const struct lv_reader *reader)
{
    struct telemetry *telemetry = reader->telemetry;
    const struct frame_slot *request = lv_fresh(reader, LV_ID_CHARGE_REQUEST);
    const struct frame_slot *slot = lv_fresh(reader, LV_ID_PERMISSIONS);
    uint8_t flags = slot->data[0];

    if (request->length > 0)
        telemetry_set(telemetry, READING_CHARGE_REQUESTED, request->data[0] == 0xFF, request->taken_ms);
    /* On an SMA bus this ID is a command to the inverter: 1 starts it and 2 stops it. */
    if (slot->length == 0 || reader->dialect == DIALECT_SMA ||
        (reader->dialect == DIALECT_VICTRON && (flags == 1 || flags == 2)))
        return;
    telemetry_permit(telemetry, READING_CHARGE_ALLOWED, flags & LV_PERMIT_CHARGE, slot->taken_ms);
    telemetry_permit(telemetry, READING_DISCHARGE_ALLOWED, flags & LV_PERMIT_DISCHARGE, slot->taken_ms);
    if (telemetry->number[READING_CHARGE_REQUESTED] != 1)
        telemetry_set(telemetry, READING_CHARGE_REQUESTED,
                      (flags & (LV_FORCE_CHARGE_1 | LV_FORCE_CHARGE_2)) != 0, slot->taken_ms);
}

/* Bytes 4-5 are hundredths of a percent, or 0, or SimpBMS's tenths, or Luxpower's highest cell. */
static int32_t soc_mpercent(const struct lv_reader *reader, const struct frame_slot *slot)
{
    int32_t percent = lv_unsigned(slot, 0);
    int32_t coarse = field_mpercent(percent, 1000);
    int32_t raw_fine = lv_positive(slot, 4);

    if (!known(coarse) || !known(raw_fine) || raw_fine == percent * 10 || lv_holds_cell_range(slot, 4))
        return coarse;

    int32_t fine = raw_fine * (reader->dialect == DIALECT_SIMPBMS ? 100 : 10);
    return abs32(fine - coarse) <= 1000 ? min32(fine, 100000) : coarse;
}

static void read_soc(const struct lv_reader *reader)
{
    const struct frame_slot *slot = lv_fresh(reader, LV_ID_SOC);

    telemetry_set(reader->telemetry, READING_SOC_MPERCENT, soc_mpercent(reader, slot), slot->taken_ms);
    telemetry_set(reader->telemetry, READING_SOH_MPERCENT, field_mpercent(lv_positive(slot, 2), 1000),
                  slot->taken_ms);
}

static bool near_limit(int32_t voltage_mv, int32_t limit_mv)
{
    return known(limit_mv) && voltage_mv >= limit_mv / 2 && voltage_mv <= limit_mv + limit_mv / 4;
}

/* Nothing marks a step of 0.1 V, or 327.68 V from "not available", so the charge voltage limit decides. */
static int32_t voltage_mv(const struct lv_reader *reader, const struct frame_slot *slot)
{
    int32_t limit_mv = charge_voltage_mv(lv_slot(reader->receiver, LV_ID_LIMITS));
    int32_t raw = lv_unsigned(slot, 0);
    enum voltage_scale scale = reader->options->voltage_scale;

    if (!known(raw) || (raw == 0x8000 && !near_limit(raw * 10, limit_mv)))
        return UNKNOWN;
    if (scale == VOLTAGE_SCALE_AUTO &&
        (reader->dialect == DIALECT_DISCOVER || near_limit(raw * 100, limit_mv)))
        scale = VOLTAGE_SCALE_100_MV;
    return raw * (scale == VOLTAGE_SCALE_100_MV ? 100 : 10);
}

static void read_measurements(const struct lv_reader *reader)
{
    const struct frame_slot *slot = lv_fresh(reader, LV_ID_MEASUREMENTS);
    bool inverted = reader->dialect == DIALECT_DEYE;

    if (reader->options->dialect == DIALECT_AUTO && reader->receiver->profile_switched)
        inverted = !inverted;
    if (reader->options->current_sign != CURRENT_SIGN_AUTO)
        inverted = reader->options->current_sign == CURRENT_SIGN_DISCHARGE_POSITIVE;

    telemetry_set(reader->telemetry, READING_VOLTAGE_MV, voltage_mv(reader, slot), slot->taken_ms);
    telemetry_set(reader->telemetry, READING_CURRENT_MA,
                  field_scaled(lv_signed(slot, 2), 0, inverted ? -100 : 100), slot->taken_ms);
    telemetry_set(reader->telemetry, READING_TEMPERATURE_MDEGC, field_scaled(lv_signed(slot, 4), 0, 100),
                  slot->taken_ms);
}

void lv_read(const struct lv_receiver *receiver, const struct dialect_options *options,
             struct freshness *freshness, struct telemetry *telemetry)
{
    if (!receiver->heard)
        return;

    const struct lv_reader reader = {
        .receiver = receiver,
        .options = options,
        .dialect = options->dialect == DIALECT_AUTO ? lv_detect_dialect(receiver) : options->dialect,
        .freshness = freshness,
        .telemetry = telemetry,
    };
    const char *name = dialect_names[reader.dialect];

    if (telemetry_heard(telemetry, freshness, receiver->heard_ms))
        telemetry_set_text(telemetry, READING_DIALECT, name, strlen(name), receiver->heard_ms);
    read_limits(&reader);
    read_permissions(&reader);
    read_soc(&reader);
    read_measurements(&reader);
    lv_read_alarms(&reader);
    lv_read_details(&reader);
    lv_read_identity(&reader);
}
