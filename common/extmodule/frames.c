#include "common/extmodule/frames.h"

#include "common/number.h"

enum coding {
    UNSIGNED,
    SIGNED,
    WHOLE_RANGE, /* flags and cell numbers: unsigned, with no value to spare for a mark */
};

struct field {
    uint8_t offset, at, size;
    uint8_t coding;
    int16_t step;
};

static const struct field fields[EXTMODULE_FIELD_COUNT] = {
    [EXTMODULE_VOLTAGE_MV] = { 0, 0, 2, UNSIGNED, 100 },
    [EXTMODULE_CURRENT_IN_MA] = { 0, 2, 2, SIGNED, 100 },
    [EXTMODULE_CURRENT_OUT_MA] = { 0, 4, 2, SIGNED, 100 },
    [EXTMODULE_CURRENT_MA] = { 0, 6, 2, SIGNED, 100 },
    /* The manual's example says kWh, but its table and a real module say Wh. */
    [EXTMODULE_STORED_WH] = { 1, 0, 4, UNSIGNED, 1 },
    [EXTMODULE_CAPACITY_WH] = { 1, 4, 2, UNSIGNED, 100 },
    [EXTMODULE_SOC_MPERCENT] = { 1, 6, 1, UNSIGNED, 1000 },
    [EXTMODULE_CHARGED_TODAY_WH] = { 2, 0, 4, UNSIGNED, 1 },
    [EXTMODULE_DISCHARGED_TODAY_WH] = { 2, 4, 4, UNSIGNED, 1 },
    [EXTMODULE_CHARGED_WH] = { 3, 0, 4, UNSIGNED, 1000 },
    [EXTMODULE_DISCHARGED_WH] = { 3, 4, 4, UNSIGNED, 1000 },
    [EXTMODULE_SETTING_MIN_MV] = { 4, 0, 2, UNSIGNED, 1 },
    [EXTMODULE_SETTING_MAX_MV] = { 4, 2, 2, UNSIGNED, 1 },
    [EXTMODULE_SETTING_BYPASS_MV] = { 4, 4, 2, UNSIGNED, 1 },
    [EXTMODULE_CELL_MIN_MV] = { 5, 0, 2, UNSIGNED, 1 },
    [EXTMODULE_CELL_MIN_NUMBER] = { 5, 2, 1, WHOLE_RANGE, 1 },
    [EXTMODULE_CELL_MAX_MV] = { 5, 3, 2, UNSIGNED, 1 },
    [EXTMODULE_CELL_MAX_NUMBER] = { 5, 5, 1, WHOLE_RANGE, 1 },
    [EXTMODULE_STATUS] = { 5, 6, 1, WHOLE_RANGE, 1 },
    [EXTMODULE_CHARGER_STATUS] = { 5, 7, 1, WHOLE_RANGE, 1 },
    [EXTMODULE_TEMPERATURE_MIN_MDEGC] = { 6, 0, 1, SIGNED, 1000 },
    [EXTMODULE_TEMPERATURE_MIN_NUMBER] = { 6, 1, 1, WHOLE_RANGE, 1 },
    [EXTMODULE_TEMPERATURE_MAX_MDEGC] = { 6, 2, 1, SIGNED, 1000 },
    [EXTMODULE_TEMPERATURE_MAX_NUMBER] = { 6, 3, 1, WHOLE_RANGE, 1 },
    [EXTMODULE_SETTING_CHARGE_MIN_MDEGC] = { 6, 4, 1, SIGNED, 1000 },
    [EXTMODULE_SETTING_DISCHARGE_MIN_MDEGC] = { 6, 5, 1, SIGNED, 1000 },
    [EXTMODULE_SETTING_MAX_MDEGC] = { 6, 6, 1, SIGNED, 1000 },
    [EXTMODULE_CELL_MV] = { 7, 0, 2, UNSIGNED, 1 },
    [EXTMODULE_CELL_MDEGC] = { 7, 2, 1, SIGNED, 1000 },
    [EXTMODULE_CELL_NUMBER] = { 7, 3, 1, WHOLE_RANGE, 1 },
    [EXTMODULE_CELL_COUNT] = { 7, 4, 1, WHOLE_RANGE, 1 },
    [EXTMODULE_ISOLATION_OHM] = { 7, 6, 2, UNSIGNED, 1000 },
};

static uint32_t all_ones(const struct field *field)
{
    return (uint32_t)((UINT64_C(1) << 8 * field->size) - 1);
}

static uint32_t unknown_mark(const struct field *field)
{
    return field->coding == SIGNED ? all_ones(field) / 2 + 1 : all_ones(field);
}

static uint32_t to_wire(const struct field *field, int32_t value)
{
    if (!known(value))
        return field->coding == WHOLE_RANGE ? 0 : unknown_mark(field);

    int32_t high = clamp32((int64_t)unknown_mark(field) - (field->coding != WHOLE_RANGE), 0, INT32_MAX);
    return (uint32_t)clamp32(divide_rounded(value, field->step), field->coding == SIGNED ? -high : 0, high);
}

struct can_msg extmodule_encode(const int32_t values[EXTMODULE_FIELD_COUNT], uint32_t base_id,
                                unsigned offset)
{
    struct can_msg msg = { .id = base_id + offset, .length = 8 };

    for (unsigned i = 0; i < EXTMODULE_FIELD_COUNT; i++) {
        const struct field *field = &fields[i];
        if (field->offset != offset)
            continue;

        uint32_t raw = to_wire(field, values[i]);
        for (unsigned byte = field->size; byte-- > 0; raw >>= 8)
            msg.data[field->at + byte] = (uint8_t)raw;
    }
    return msg;
}

unsigned extmodule_field_offset(enum extmodule_field field)
{
    return fields[field].offset;
}

int32_t extmodule_decode(enum extmodule_field field, const uint8_t *data, uint8_t length)
{
    const struct field *layout = &fields[field];
    int64_t raw = 0;

    if (layout->at + layout->size > length)
        return UNKNOWN;
    for (unsigned byte = 0; byte < layout->size; byte++)
        raw = raw << 8 | data[layout->at + byte];
    if (layout->coding != WHOLE_RANGE && raw == unknown_mark(layout))
        return UNKNOWN;
    if (layout->coding == SIGNED && raw > unknown_mark(layout))
        raw -= (int64_t)all_ones(layout) + 1;
    return clamp32(raw * layout->step, -INT32_MAX, INT32_MAX);
}
