/* The Extended Module's frames. Each cell has a board of its own there, and is listed as a module. */
#include "common/extmodule/frames.h"
#include "common/frame_slot.h"
#include "daemon/pack/source.h"

/* One cell is reported each second, so a round takes as many seconds as there are cells. One may be lost. */
#define CELL_EXTRA_MS_PER_CELL 2000

struct extmodule_state {
    struct frame_slot frames[EXTMODULE_FRAMES];
    struct frame_slot cells[EXTMODULE_CELLS_MAX];
};

static const struct {
    enum extmodule_field field;
    enum reading_id reading;
} numbers[] = {
    { EXTMODULE_VOLTAGE_MV, READING_VOLTAGE_MV },
    { EXTMODULE_CURRENT_MA, READING_CURRENT_MA },
    { EXTMODULE_SOC_MPERCENT, READING_SOC_MPERCENT },
    { EXTMODULE_STORED_WH, READING_REMAINING_WH },
    { EXTMODULE_CAPACITY_WH, READING_CAPACITY_WH },
    { EXTMODULE_CHARGED_TODAY_WH, READING_CHARGED_TODAY_WH },
    { EXTMODULE_DISCHARGED_TODAY_WH, READING_DISCHARGED_TODAY_WH },
    { EXTMODULE_CHARGED_WH, READING_CHARGED_WH },
    { EXTMODULE_DISCHARGED_WH, READING_DISCHARGED_WH },
    { EXTMODULE_CELL_MIN_MV, READING_CELL_MIN_MV },
    { EXTMODULE_CELL_MAX_MV, READING_CELL_MAX_MV },
    { EXTMODULE_TEMPERATURE_MIN_MDEGC, READING_CELL_TEMPERATURE_MIN_MDEGC },
    { EXTMODULE_TEMPERATURE_MAX_MDEGC, READING_CELL_TEMPERATURE_MAX_MDEGC },
    { EXTMODULE_CELL_COUNT, READING_CELL_COUNT },
    { EXTMODULE_ISOLATION_OHM, READING_ISOLATION_OHM },
    { EXTMODULE_CELL_MIN_NUMBER, READING_CELL_MIN_ID },
    { EXTMODULE_CELL_MAX_NUMBER, READING_CELL_MAX_ID },
    { EXTMODULE_TEMPERATURE_MIN_NUMBER, READING_CELL_TEMPERATURE_MIN_ID },
    { EXTMODULE_TEMPERATURE_MAX_NUMBER, READING_CELL_TEMPERATURE_MAX_ID },
};

static const uint8_t status_flags[] = {
    BMS_ALARM_HIGH_TEMPERATURE, BMS_ALARM_LOW_TEMPERATURE,  BMS_ALARM_HIGH_CELL_VOLTAGE,
    BMS_ALARM_LOW_CELL_VOLTAGE, BMS_ALARM_INTERNAL_FAILURE, BMS_ALARM_INTERNAL_FAILURE,
};

static size_t extmodule_ranges(const struct pack_options *options,
                               struct source_range ranges[SOURCE_RANGES_MAX])
{
    ranges[0] = (struct source_range){ options->extmodule_base_id,
                                       options->extmodule_base_id + EXTMODULE_FRAMES - 1 };
    return options->extmodule_base_id != 0;
}

static int32_t field_of(const struct frame_slot *slot, enum extmodule_field field)
{
    return extmodule_decode(field, slot->data, slot->length);
}

static enum frame_news extmodule_receive(void *opaque, const struct pack_options *options,
                                         const struct can_msg *msg, uint64_t now_ms)
{
    struct extmodule_state *state = opaque;
    uint32_t offset = msg->id - options->extmodule_base_id;

    if (offset >= EXTMODULE_FRAMES || msg->length == 0)
        return FRAME_NEWS_NONE;

    struct frame_slot *slot = &state->frames[offset];
    bool urgent =
        offset == EXTMODULE_FRAME_STATUS &&
        field_of(slot, EXTMODULE_STATUS) != extmodule_decode(EXTMODULE_STATUS, msg->data, msg->length);

    frame_slot_store(slot, msg, now_ms);
    if (offset == EXTMODULE_FRAME_CELL && field_of(slot, EXTMODULE_CELL_NUMBER) > 0)
        state->cells[field_of(slot, EXTMODULE_CELL_NUMBER) - 1] = *slot;
    return urgent ? FRAME_NEWS_URGENT : FRAME_NEWS_VALUES;
}

/* Returns whether the module still hears its BMS. If not, its other frames only repeat old values. */
static bool read_status(const struct frame_slot *slot, struct source_reading *reading)
{
    int32_t status = field_of(slot, EXTMODULE_STATUS);

    if (!known(status) || !frame_slot_fresh(slot, &reading->freshness, 0))
        return true;

    bool linked = !(status & EXTMODULE_BMS_LINK_ERROR);
    uint32_t flags = (uint32_t)status & ((1u << ARRAY_SIZE(status_flags)) - 1);

    telemetry_add_flags(reading->values, status_flags, ARRAY_SIZE(status_flags), flags, 0);
    telemetry_permit(reading->values, READING_CHARGE_ALLOWED, linked && status & EXTMODULE_CHARGE_ALLOWED,
                     slot->taken_ms);
    telemetry_permit(reading->values, READING_DISCHARGE_ALLOWED,
                     linked && status & EXTMODULE_DISCHARGE_ALLOWED, slot->taken_ms);
    return linked;
}

/* An inverter protocol beside these frames is the finer source, so only its gaps are filled. */
static void read_numbers(const struct extmodule_state *state, struct source_reading *reading)
{
    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        const struct frame_slot *slot = &state->frames[extmodule_field_offset(numbers[i].field)];
        enum reading_id id = numbers[i].reading;
        int32_t value = field_of(slot, numbers[i].field);

        if (telemetry_known(reading->values, id) || !frame_slot_fresh(slot, &reading->freshness, 0))
            continue;
        if (id == READING_SOC_MPERCENT)
            value = field_mpercent(value, 1);
        if (id == READING_CURRENT_MA &&
            reading->options->inverter.current_sign == CURRENT_SIGN_DISCHARGE_POSITIVE)
            value = field_scaled(value, 0, -1);
        if (id < READING_FIRST_TEXT)
            telemetry_set(reading->values, id, value, slot->taken_ms);
        else if (value > 0)
            telemetry_set_numbered(reading->values, id, (uint16_t)value, '\0', 0, slot->taken_ms);
    }
}

static void list_cells(const struct extmodule_state *state, bool valid, struct source_reading *reading)
{
    int32_t count = field_of(&state->frames[EXTMODULE_FRAME_CELL], EXTMODULE_CELL_COUNT);

    for (int32_t i = 0; i < count; i++) {
        const struct frame_slot *slot = &state->cells[i];
        struct gateway_module *module = &reading->modules->module[reading->modules->count++];

        gateway_module_clear(module);
        module->index = (uint8_t)i;
        module->count = (uint8_t)count;
        module->cell_count = module->temperature_count = 1;
        if (!valid || !frame_slot_fresh(slot, &reading->freshness, (uint32_t)count * CELL_EXTRA_MS_PER_CELL))
            continue;
        module->status = GATEWAY_STATUS_RUNNING;
        module->voltage_mv = module->cells_mv[0] = field_of(slot, EXTMODULE_CELL_MV);
        module->temperatures_mdegc[0] = field_of(slot, EXTMODULE_CELL_MDEGC);
    }
}

static void extmodule_read(const void *opaque, struct source_reading *reading)
{
    const struct extmodule_state *state = opaque;
    bool online = false;

    for (size_t i = 0; i < EXTMODULE_FRAMES; i++)
        if (state->frames[i].length > 0)
            online |= telemetry_heard(reading->values, &reading->freshness, state->frames[i].taken_ms);

    bool valid = online && read_status(&state->frames[EXTMODULE_FRAME_STATUS], reading);
    if (valid)
        read_numbers(state, reading);
    if (reading->modules && reading->modules->count == 0)
        list_cells(state, valid, reading);
}

const struct pack_source extmodule_source = { sizeof(struct extmodule_state), extmodule_ranges,
                                              extmodule_receive, extmodule_read };
