/* The 123\SmartBMS Extended Module's eight frames, for displays and loggers that were set up for one. */
#include "common/chemistry.h"
#include "common/extmodule/frames.h"
#include "common/frame_slot.h"
#include "firmware/drivers/device.h"
#include "firmware/hal.h"

#define PERIOD_MS 1000
#define LAST_STANDARD_BASE_ID 0x7F8

#define ALARM(name) BMS_ALARM_BIT(BMS_ALARM_##name)

struct extmodule {
    uint32_t sent_ms;
    uint8_t next_cell; /* from 0 */
};

static uint32_t base_id(const struct settings *settings)
{
    uint32_t id = (uint32_t)settings->extmodule_base_id;
    return id > LAST_STANDARD_BASE_ID ? id | CAN_MSG_EXTENDED : id;
}

static struct refusal check(const struct settings *settings, const struct board *board,
                            struct bus_claim *claim)
{
    (void)board;
    claim->setting = SETTING(extmodule_port);
    claim->port = (uint8_t)settings->extmodule_port;
    claim->frames_per_s = EXTMODULE_FRAMES;
    claim->ids[0] = (struct id_range){ base_id(settings), base_id(settings) + EXTMODULE_FRAMES - 1 };
    return ACCEPTED;
}

static int32_t cells_before(const struct measurements *measurements, unsigned module)
{
    int32_t count = 0;

    for (unsigned i = 0; i < module && i < measurements->module_count; i++)
        count += measurements->modules[i].cell_set.count;
    return count;
}

/* The original has a sensor on each cell. Here a sensor counts as the cell at its position in the module. */
static int32_t number_of(const struct measurements *measurements, uint16_t place)
{
    return place == PLACE_NONE
               ? 0
               : cells_before(measurements, place_module(place)) + (int32_t)place_position(place) + 1;
}

static int32_t mdegc(int32_t temperature_dc)
{
    return field_scaled(temperature_dc, 0, 100);
}

static int32_t energy_wh(const struct settings *settings, int32_t charge_mah)
{
    int64_t nominal_mv = chemistry_of(settings->chemistry)->nominal_mv * settings->cells_in_series;
    return known(charge_mah) ? clamp32(divide_rounded(charge_mah * nominal_mv, 1000000), 0, INT32_MAX)
                             : UNKNOWN;
}

static int32_t status(const struct pack_report *report)
{
    return (report->limits.charge_ma > 0 ? EXTMODULE_CHARGE_ALLOWED : 0) |
           (report->limits.discharge_ma > 0 ? EXTMODULE_DISCHARGE_ALLOWED : 0) |
           (report->modules_offline > 0 ? EXTMODULE_CELL_LINK_ERROR : 0) |
           (report->alarms & ALARM(LOW_VOLTAGE) ? EXTMODULE_UNDERVOLTAGE : 0) |
           (report->alarms & ALARM(HIGH_VOLTAGE) ? EXTMODULE_OVERVOLTAGE : 0) |
           (report->alarms & (ALARM(LOW_TEMPERATURE) | ALARM(LOW_CHARGE_TEMPERATURE)) ? EXTMODULE_TOO_COLD
                                                                                      : 0) |
           (report->alarms & (ALARM(HIGH_TEMPERATURE) | ALARM(HIGH_CHARGE_TEMPERATURE)) ? EXTMODULE_TOO_HOT
                                                                                        : 0);
}

static int32_t charger_status(const struct device *device)
{
    const struct pack_report *report = &device->decisions->report;

    if (!(report->inputs & ROLE_BIT(INPUT_AC_PRESENT)) && !known(device->measurements->mains_limit_ma))
        return 0;
    return EXTMODULE_PLUGGED_IN | (report->outputs & ROLE_BIT(OUTPUT_CHARGE_ENABLE) ? EXTMODULE_CHARGING : 0);
}

static void add_pack(const struct device *device, int32_t *values)
{
    const struct pack_report *report = &device->decisions->report;
    int32_t current_ma = report->current_ma;

    values[EXTMODULE_VOLTAGE_MV] = report->voltage_mv;
    values[EXTMODULE_CURRENT_IN_MA] = known(current_ma) ? max32(current_ma, 0) : UNKNOWN;
    values[EXTMODULE_CURRENT_OUT_MA] = known(current_ma) ? max32(-current_ma, 0) : UNKNOWN;
    values[EXTMODULE_CURRENT_MA] = current_ma;
    values[EXTMODULE_STORED_WH] = energy_wh(device->settings, report->remaining_mah);
    values[EXTMODULE_CAPACITY_WH] = energy_wh(device->settings, report->capacity_mah);
    values[EXTMODULE_SOC_MPERCENT] = field_scaled(report->soc_cpct, 0, 10);
    values[EXTMODULE_CHARGED_TODAY_WH] = report->energy.charged_today_wh;
    values[EXTMODULE_DISCHARGED_TODAY_WH] = report->energy.discharged_today_wh;
    values[EXTMODULE_CHARGED_WH] = report->energy.charged_wh;
    values[EXTMODULE_DISCHARGED_WH] = report->energy.discharged_wh;
    values[EXTMODULE_STATUS] = status(report);
    values[EXTMODULE_CHARGER_STATUS] = charger_status(device);
    values[EXTMODULE_ISOLATION_OHM] = field_scaled(report->isolation_kohm, 0, 1000);
}

static void add_extremes(const struct pack_report *report, const struct measurements *measurements,
                         int32_t *values)
{
    values[EXTMODULE_CELL_MIN_MV] = report->cell_min_mv;
    values[EXTMODULE_CELL_MIN_NUMBER] = number_of(measurements, report->cell_min_place);
    values[EXTMODULE_CELL_MAX_MV] = report->cell_max_mv;
    values[EXTMODULE_CELL_MAX_NUMBER] = number_of(measurements, report->cell_max_place);
    values[EXTMODULE_TEMPERATURE_MIN_MDEGC] = mdegc(report->temperature_min_dc);
    values[EXTMODULE_TEMPERATURE_MIN_NUMBER] = number_of(measurements, report->temperature_min_place);
    values[EXTMODULE_TEMPERATURE_MAX_MDEGC] = mdegc(report->temperature_max_dc);
    values[EXTMODULE_TEMPERATURE_MAX_NUMBER] = number_of(measurements, report->temperature_max_place);
}

static void add_settings(const struct settings *settings, int32_t *values)
{
    values[EXTMODULE_SETTING_MIN_MV] = settings->cell_undervoltage_mv;
    values[EXTMODULE_SETTING_MAX_MV] = settings->cell_overvoltage_mv;
    values[EXTMODULE_SETTING_BYPASS_MV] = settings->balance_min_mv;
    values[EXTMODULE_SETTING_CHARGE_MIN_MDEGC] = mdegc(settings->charge_temperature_min_dc);
    values[EXTMODULE_SETTING_DISCHARGE_MIN_MDEGC] = mdegc(settings->temperature_min_dc);
    values[EXTMODULE_SETTING_MAX_MDEGC] = mdegc(settings->temperature_max_dc);
}

static void add_next_cell(struct extmodule *state, const struct measurements *measurements, int32_t *values)
{
    int32_t count = min32(cells_before(measurements, MODULES_MAX), EXTMODULE_CELLS_MAX);
    const struct module *module = measurements->modules;

    values[EXTMODULE_CELL_COUNT] = count;
    values[EXTMODULE_CELL_MV] = values[EXTMODULE_CELL_MDEGC] = values[EXTMODULE_CELL_NUMBER] = UNKNOWN;
    if (count == 0)
        return;

    unsigned cell = state->next_cell < count ? state->next_cell : 0;
    state->next_cell = (uint8_t)(cell + 1);
    values[EXTMODULE_CELL_NUMBER] = state->next_cell;
    for (; cell >= module->cell_set.count; module++)
        cell -= module->cell_set.count;
    values[EXTMODULE_CELL_MV] = module_cell_mv(module, cell);
    if (module->sensor_set.count > 0)
        values[EXTMODULE_CELL_MDEGC] =
            mdegc(module_sensor_dc(module, cell * module->sensor_set.count / module->cell_set.count));
}

static void write_frames(struct device *device)
{
    struct extmodule *state = device->state;
    int32_t values[EXTMODULE_FIELD_COUNT];

    if (!period_due(&state->sent_ms, device->now_ms, PERIOD_MS))
        return;
    add_pack(device, values);
    add_extremes(&device->decisions->report, device->measurements, values);
    add_settings(device->settings, values);
    add_next_cell(state, device->measurements, values);
    for (unsigned offset = 0; offset < EXTMODULE_FRAMES; offset++) {
        struct can_msg msg = extmodule_encode(values, base_id(device->settings), offset);
        hal_can_send(device->can_port, &msg);
    }
}

static const struct driver extmodule_driver = {
    .state_size = sizeof(struct extmodule),
    .check = check,
    .write = write_frames,
};

const struct driver *extended_frames_driver_for(const struct settings *settings, const struct board *board)
{
    (void)board;
    return settings->extmodule_port == USE_NO_PORT ? NULL : &extmodule_driver;
}
