/* Victron, SMA Sunny Island and Pylontech: one family, with different traps. */
#include <string.h>

#include "common/bytes.h"
#include "common/faults.h"
#include "common/inverter/lv_ids.h"
#include "common/inverter/sender_protocol.h"
#include "common/telemetry.h"

#define NO_UNSIGNED 0xFFFF
#define NO_SIGNED INT16_MIN
#define SMA_DISCHARGE_VOLTAGE_MAX_MV 48000
#define SMA_CURRENT_MAX_DA 12000

#define ALARM(name) BMS_ALARM_BIT(BMS_ALARM_##name)

static void put_words(struct can_msg *msg, int32_t a, int32_t b, int32_t c, int32_t d)
{
    put_le16(msg->data, (uint16_t)a);
    put_le16(msg->data + 2, (uint16_t)b);
    put_le16(msg->data + 4, (uint16_t)c);
    put_le16(msg->data + 6, (uint16_t)d);
}

static int32_t unsigned_steps(int32_t value, int32_t step, int32_t if_unknown)
{
    return wire_steps(value, step, 0, NO_UNSIGNED - 1, if_unknown);
}

static int32_t signed_steps(int32_t value, int32_t step, int32_t if_unknown)
{
    return wire_steps(value, step, -INT16_MAX, INT16_MAX, if_unknown);
}

static bool put_name(struct can_msg *msg, const char name[8])
{
    memcpy(msg->data, name, sizeof msg->data);
    return true;
}

static int keep_alive(const struct can_msg *msg)
{
    return msg->id == LV_ID_KEEP_ALIVE ? 0 : NOT_FROM_INVERTER;
}

static bool encode_limits(const struct pack_report *report, struct can_msg *msg)
{
    int32_t charge_dv = wire_charge_voltage(report);

    put_words(msg, charge_dv, wire_current_limit(report->limits.charge_ma, INT16_MAX),
              wire_current_limit(report->limits.discharge_ma, INT16_MAX),
              unsigned_steps(report->limits.discharge_mv, 100, 0));
    return known(charge_dv);
}

/* A placeholder for the state of charge has shut inverters down, so an unknown one is not sent. */
static bool encode_soc(int32_t soc_cpct, int32_t soh_cpct, int32_t unknown_soh, bool fine,
                       struct can_msg *msg)
{
    put_words(msg, unsigned_steps(soc_cpct, 100, 0), wire_steps(soh_cpct, 100, 1, 100, unknown_soh),
              fine ? soc_cpct : 0, 0);
    return known(soc_cpct);
}

/* 0x35A has no place for these three. */
static uint32_t fold_conditions(uint32_t conditions)
{
    return conditions | (conditions & ALARM(HIGH_CELL_VOLTAGE) ? ALARM(HIGH_VOLTAGE) : 0) |
           (conditions & ALARM(LOW_CELL_VOLTAGE) ? ALARM(LOW_VOLTAGE) : 0) |
           (conditions & ALARM(COMMUNICATION_LOST) ? ALARM(INTERNAL_FAILURE) : 0);
}

/* Always "fine" and never "not supported", which an SMA takes for "as before". */
static uint32_t pairs(uint32_t conditions)
{
    uint32_t active = fold_conditions(conditions), word = 0;

    for (unsigned i = 0; i < LV_ALARM_CONDITIONS; i++)
        word |= (active >> i & 1 ? LV_ALARM_ACTIVE : LV_ALARM_FINE) << 2 * i;
    return word;
}

static bool encode_alarms(uint32_t alarms, uint32_t warnings, struct can_msg *msg)
{
    put_le32(msg->data, pairs(alarms));
    put_le32(msg->data + 4, pairs(warnings));
    return true;
}

static int32_t kelvin(int32_t temperature_dc)
{
    return known(temperature_dc)
               ? wire_steps(temperature_dc, 10, 1 - LV_ZERO_DEGC_K, 1000, 0) + LV_ZERO_DEGC_K
               : 0;
}

static bool encode_label(const struct pack_report *report, unsigned which, struct can_msg *msg)
{
    const uint16_t places[] = { report->cell_min_place, report->cell_max_place, report->temperature_min_place,
                                report->temperature_max_place };
    struct text text = text_in((char *)msg->data, sizeof msg->data);

    if (places[which] == PLACE_NONE)
        return false;
    text_add_fixed(&text, (int32_t)place_module(places[which]) + 1, 0);
    text_add_char(&text, '.');
    text_add_fixed(&text, (int32_t)place_position(places[which]) + 1, 0);
    return true;
}

static bool encode_victron_details(const struct pack_report *report, struct can_msg *msg)
{
    int32_t capacity_ah = unsigned_steps(report->capacity_mah, 1000, 0);
    int32_t online = report->modules_online;

    switch (msg->id) {
    case LV_ID_MAKER: /* a GX overrides the limits of batteries whose names it knows */
        return put_name(msg, "packgate");
    case LV_ID_MODEL:
        put_words(msg, 0, 0, capacity_ah, 0);
        return true;
    case LV_ID_CHARGE_REQUEST:
        msg->data[0] = report->wants_charge ? 0xFF : 0;
        return true;
    case LV_ID_MODULES:
        put_words(msg, online, report->limits.charge_ma > 0 ? 0 : online,
                  report->limits.discharge_ma > 0 ? 0 : online, report->modules_offline);
        return true;
    case LV_ID_CELLS:
        put_words(msg, unsigned_steps(report->cell_min_mv, 1, NO_UNSIGNED),
                  unsigned_steps(report->cell_max_mv, 1, NO_UNSIGNED), kelvin(report->temperature_min_dc),
                  kelvin(report->temperature_max_dc));
        return known(report->cell_min_mv) || known(report->temperature_min_dc);
    case LV_ID_ENERGY:
        put_le32(msg->data, (uint32_t)(max32(report->energy.charged_wh, 0) / 100));
        put_le32(msg->data + 4, (uint32_t)(max32(report->energy.discharged_wh, 0) / 100));
        return known(report->energy.charged_wh) && known(report->energy.discharged_wh);
    case LV_ID_CAPACITY:
        put_words(msg, capacity_ah, 0, 0, 0);
        return capacity_ah > 0;
    default:
        return encode_label(report, (msg->id - LV_ID_CELL_LABELS) & 3, msg);
    }
}

static bool encode_victron(const struct sender_options *options, const struct pack_report *report,
                           unsigned part, struct can_msg *msg)
{
    (void)part;
    switch (msg->id) {
    case LV_ID_LIMITS:
        return encode_limits(report, msg);
    case LV_ID_SOC:
        return encode_soc(wire_soc(options, report), report->soh_cpct, NO_UNSIGNED, true, msg);
    case LV_ID_MEASUREMENTS: /* unsigned, as MG and SimpBMS send it */
        put_words(msg, unsigned_steps(report->voltage_mv, 10, NO_UNSIGNED),
                  signed_steps(report->current_ma, 100, NO_SIGNED),
                  signed_steps(report->temperature_dc, 1, NO_SIGNED), 0);
        return true;
    case LV_ID_ALARMS:
        return encode_alarms(report->alarms, report->warnings, msg);
    default:
        return encode_victron_details(report, msg);
    }
}

/* No 0x359 or 0x35C: with those, a GX has taken batteries for an LG and switched the inverter off. */
static const struct sender_frame victron_frames[] = {
    { .id = LV_ID_LIMITS },          { .id = LV_ID_SOC },
    { .id = LV_ID_MEASUREMENTS },    { .id = LV_ID_ALARMS },
    { .id = LV_ID_MAKER },           { .id = LV_ID_MODEL },
    { .id = LV_ID_CHARGE_REQUEST },  { .id = LV_ID_MODULES },
    { .id = LV_ID_CELLS },           { .id = LV_ID_CELL_LABELS },
    { .id = LV_ID_CELL_LABELS + 1 }, { .id = LV_ID_CELL_LABELS + 2 },
    { .id = LV_ID_CELL_LABELS + 3 }, { .id = LV_ID_ENERGY },
    { .id = LV_ID_CAPACITY },
};

const struct sender_protocol victron_protocol = {
    .frames = victron_frames,
    .frame_count = ARRAY_SIZE(victron_frames),
    .period_ms = { 1000 },
    .request = keep_alive,
    .encode = encode_victron,
};

/* A value outside the Sunny Island's range would leave the old one in force. */
static bool encode_sma_limits(const struct pack_report *report, struct can_msg *msg)
{
    const struct limits *limits = &report->limits;
    int32_t charge_dv = wire_charge_voltage(report);
    /* If the voltage limit has to be raised into the range, the current limit does its job. */
    bool reached = charge_dv < SMA_VOLTAGE_MIN_MV / 100 &&
                   (!known(report->voltage_mv) || report->voltage_mv >= limits->charge_mv);

    put_words(msg, wire_steps(charge_dv, 1, SMA_VOLTAGE_MIN_MV / 100, SMA_VOLTAGE_MAX_MV / 100, NO_UNSIGNED),
              reached ? 0 : wire_current_limit(limits->charge_ma, SMA_CURRENT_MAX_DA),
              wire_current_limit(limits->discharge_ma, SMA_CURRENT_MAX_DA),
              wire_steps(limits->discharge_mv, 100, SMA_VOLTAGE_MIN_MV / 100,
                         SMA_DISCHARGE_VOLTAGE_MAX_MV / 100, NO_UNSIGNED));
    return true;
}

static bool encode_sma(const struct sender_options *options, const struct pack_report *report, unsigned part,
                       struct can_msg *msg)
{
    int32_t soc_cpct = wire_soc(options, report);

    (void)part;
    switch (msg->id) {
    case LV_ID_LIMITS:
        return encode_sma_limits(report, msg);
    case LV_ID_SOC: /* at 0 % it shuts down, and could then not charge the pack */
        put_words(msg, wire_steps(soc_cpct, 100, 1, 100, NO_UNSIGNED),
                  wire_steps(report->soh_cpct, 100, 1, 100, NO_UNSIGNED),
                  wire_steps(soc_cpct, 1, 100, 10000, NO_UNSIGNED), NO_UNSIGNED);
        return true;
    case LV_ID_MEASUREMENTS:
        put_words(msg, signed_steps(report->voltage_mv, 10, NO_SIGNED),
                  signed_steps(report->current_ma, 100, NO_SIGNED),
                  signed_steps(report->temperature_dc, 1, NO_SIGNED), NO_SIGNED);
        return true;
    case LV_ID_ALARMS: /* any alarm means standby, so one that leaves a direction open goes as a warning */
        if (report->limits.charge_ma > 0 || report->limits.discharge_ma > 0)
            return encode_alarms(0, report->alarms | report->warnings, msg);
        return encode_alarms(report->alarms, report->warnings, msg);
    case LV_ID_MODEL:
        put_words(msg, NO_UNSIGNED, NO_UNSIGNED, unsigned_steps(report->capacity_mah, 1000, NO_UNSIGNED),
                  NO_UNSIGNED);
        return true;
    default:
        return put_name(msg, "packgate");
    }
}

static const struct sender_frame sma_frames[] = {
    { .id = LV_ID_LIMITS }, { .id = LV_ID_SOC },   { .id = LV_ID_MEASUREMENTS },
    { .id = LV_ID_ALARMS }, { .id = LV_ID_MAKER }, { .id = LV_ID_MODEL },
};

const struct sender_protocol sma_protocol = {
    .frames = sma_frames,
    .frame_count = ARRAY_SIZE(sma_frames),
    .period_ms = { 1000 },
    .least_gap_ms = 220, /* it wants 200, and a frame can wait for the bus */
    .request = keep_alive,
    .encode = encode_sma,
};

static const uint16_t pylontech_flags[] = {
    [1] = ALARM(HIGH_VOLTAGE) | ALARM(HIGH_CELL_VOLTAGE),
    [2] = ALARM(LOW_VOLTAGE) | ALARM(LOW_CELL_VOLTAGE),
    [3] = ALARM(HIGH_TEMPERATURE) | ALARM(HIGH_CHARGE_TEMPERATURE),
    [4] = ALARM(LOW_TEMPERATURE) | ALARM(LOW_CHARGE_TEMPERATURE),
    [7] = ALARM(HIGH_DISCHARGE_CURRENT) | ALARM(SHORT_CIRCUIT),
    [8] = ALARM(HIGH_CHARGE_CURRENT),
    [11] = ALARM(GENERAL) | ALARM(CONTACTOR) | ALARM(INTERNAL_FAILURE) | ALARM(CELL_IMBALANCE) |
           ALARM(COMMUNICATION_LOST),
};

static void encode_pylontech_flags(const struct pack_report *report, struct can_msg *msg)
{
    /* The protocol cannot say "only for charging", and a protection would stop the discharge too. */
    uint32_t demoted = report->limits.discharge_ma > 0
                           ? report->alarms & (ALARM(HIGH_CHARGE_TEMPERATURE) | ALARM(LOW_CHARGE_TEMPERATURE))
                           : 0;

    put_words(
        msg, (int32_t)wire_flags(report->alarms & ~demoted, pylontech_flags, ARRAY_SIZE(pylontech_flags)),
        (int32_t)wire_flags(report->warnings | demoted, pylontech_flags, ARRAY_SIZE(pylontech_flags)), 0, 0);
    /* A module here is a whole battery in parallel with the others. */
    msg->data[4] = 1;
    msg->data[5] = 'P';
    msg->data[6] = 'N';
}

/* This dialect has no mark for "not available": such a field is 0. */
static bool encode_pylontech(const struct sender_options *options, const struct pack_report *report,
                             unsigned part, struct can_msg *msg)
{
    (void)part;
    switch (msg->id) {
    case LV_ID_LIMITS:
        return encode_limits(report, msg);
    case LV_ID_SOC:
        return encode_soc(wire_soc(options, report), report->soh_cpct, 100, false, msg);
    case LV_ID_MEASUREMENTS:
        put_words(msg, signed_steps(report->voltage_mv, 10, 0), signed_steps(report->current_ma, 100, 0),
                  signed_steps(report->temperature_dc, 1, 0), 0);
        return known(report->voltage_mv);
    case LV_ID_FLAGS:
        encode_pylontech_flags(report, msg);
        return true;
    case LV_ID_PERMISSIONS:
        if (report->limits.charge_ma > 0)
            msg->data[0] =
                LV_PERMIT_CHARGE | (report->wants_charge ? LV_FORCE_CHARGE_1 | LV_FORCE_CHARGE_2 : 0);
        if (report->limits.discharge_ma > 0)
            msg->data[0] |= LV_PERMIT_DISCHARGE;
        return true;
    default:
        return put_name(msg, "PYLON   ");
    }
}

static const struct sender_frame pylontech_frames[] = {
    { .id = LV_ID_LIMITS }, { .id = LV_ID_SOC },         { .id = LV_ID_MEASUREMENTS },
    { .id = LV_ID_FLAGS },  { .id = LV_ID_PERMISSIONS }, { .id = LV_ID_MAKER },
};

const struct sender_protocol pylontech_protocol = {
    .frames = pylontech_frames,
    .frame_count = ARRAY_SIZE(pylontech_frames),
    .period_ms = { 1000 },
    .request = keep_alive,
    .encode = encode_pylontech,
};
