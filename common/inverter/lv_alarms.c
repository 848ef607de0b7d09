/* 0x35A and 0x359. A battery may send both, and then the worse state wins. */
#include "common/inverter/lv_reader.h"

#define ALL_CONDITIONS ((UINT32_C(1) << LV_ALARM_CONDITIONS) - 1)

/* A bit without a known meaning is BMS_ALARM_GENERAL, which is 0: never silence. */
static const uint8_t pylontech_flags[] = {
    [1] = BMS_ALARM_HIGH_VOLTAGE,           [2] = BMS_ALARM_LOW_VOLTAGE,
    [3] = BMS_ALARM_HIGH_TEMPERATURE,       [4] = BMS_ALARM_LOW_TEMPERATURE,
    [7] = BMS_ALARM_HIGH_DISCHARGE_CURRENT, [8] = BMS_ALARM_HIGH_CHARGE_CURRENT,
    [11] = BMS_ALARM_INTERNAL_FAILURE,
};

static const uint8_t deye_flags[] = {
    BMS_ALARM_HIGH_CELL_VOLTAGE,
    BMS_ALARM_LOW_CELL_VOLTAGE,
    BMS_ALARM_HIGH_VOLTAGE,
    BMS_ALARM_LOW_VOLTAGE,
    BMS_ALARM_HIGH_CHARGE_CURRENT,
    BMS_ALARM_HIGH_DISCHARGE_CURRENT,
    BMS_ALARM_HIGH_CHARGE_TEMPERATURE,
    BMS_ALARM_LOW_CHARGE_TEMPERATURE,
    BMS_ALARM_HIGH_TEMPERATURE,
    BMS_ALARM_LOW_TEMPERATURE,
    BMS_ALARM_CELL_IMBALANCE,
};

/* Bytes beyond the frame's length count as 0. */
static uint32_t bits(const struct frame_slot *slot, size_t at, size_t count)
{
    uint32_t word = 0;
    for (size_t i = 0; i < count && at + i < slot->length; i++)
        word |= (uint32_t)slot->data[at + i] << 8 * i;
    return word;
}

uint32_t lv_conditions(const struct frame_slot *slot, size_t at, unsigned state)
{
    uint32_t pairs = bits(slot, at, 4);
    uint32_t conditions = 0;

    for (unsigned i = 0; i < LV_ALARM_CONDITIONS; i++)
        if ((pairs >> 2 * i & 3) == state)
            conditions |= BMS_ALARM_BIT(i);
    return conditions;
}

static void read_pairs(const struct lv_reader *reader, const struct frame_slot *slot)
{
    struct telemetry *telemetry = reader->telemetry;
    bool latching = reader->dialect == DIALECT_SMA;

    /* Many batteries send "not supported" for "fine", so each condition counts as reported. */
    telemetry->alarms_reported |= ALL_CONDITIONS;
    telemetry->alarms |=
        latching ? reader->receiver->latched_alarms : lv_conditions(slot, 0, LV_ALARM_ACTIVE);
    telemetry->warnings |=
        latching ? reader->receiver->latched_warnings : lv_conditions(slot, 4, LV_ALARM_ACTIVE);
}

static void read_flags(const struct lv_reader *reader, const struct frame_slot *slot)
{
    struct telemetry *telemetry = reader->telemetry;

    if (reader->dialect == DIALECT_DEYE) {
        telemetry_add_flags(telemetry, deye_flags, ARRAY_SIZE(deye_flags), bits(slot, 0, 4),
                            bits(slot, 4, 2));
        telemetry->alarms_reported |= BMS_ALARM_BIT(BMS_ALARM_INTERNAL_FAILURE);
        if (bits(slot, 6, 1))
            telemetry->alarms |= BMS_ALARM_BIT(BMS_ALARM_INTERNAL_FAILURE);
        return;
    }

    size_t alarms_at = reader->dialect == DIALECT_LG ? 2 : 0;
    telemetry_add_flags(telemetry, pylontech_flags, ARRAY_SIZE(pylontech_flags), bits(slot, alarms_at, 2),
                        bits(slot, 2 - alarms_at, 2));
}

void lv_read_alarms(const struct lv_reader *reader)
{
    const struct frame_slot *pairs = lv_fresh(reader, LV_ID_ALARMS);
    const struct frame_slot *flags = lv_fresh(reader, LV_ID_FLAGS);

    if (pairs->length > 0)
        read_pairs(reader, pairs);
    if (flags->length > 0)
        read_flags(reader, flags);
}
