#include "daemon/dbus/battery_items.h"

#include "daemon/pack/limits.h"

/* Any maker's ID would switch on that maker's special cases, some of which override a zero current limit. */
#define NEUTRAL_PRODUCT_ID 0xFFFF

static void put_identity(struct items *items, const struct battery *battery, int32_t instance,
                         const char *custom_name)
{
    items_put_text(items, "/Mgmt/ProcessName", "packgated");
    items_put_text(items, "/Mgmt/ProcessVersion", PACKGATE_VERSION);
    items_put_text(items, "/Mgmt/Connection",
                   battery->bank ? "parallel packs" : battery->config.bus.interface);
    items_put_number(items, "/DeviceInstance", 'i', NULL, instance);
    items_put_coded(items, "/ProductId", NEUTRAL_PRODUCT_ID, "0xFFFF");
    items_put_text(items, "/ProductName", "packgate");
    items_put_text(items, "/HardwareVersion", "");
    items_put_text(items, "/CustomName", custom_name);
    items_put_number(items, "/Connected", 'i', NULL, battery->state.values.online);
}

static void put_readings(struct items *items, const struct telemetry *values)
{
    for (enum reading_id id = 0; id < READING_COUNT; id++) {
        const struct reading_info *info = &reading_table[id];
        bool fraction = info->type == READING_TYPE_MEASUREMENT || info->type == READING_TYPE_TOTAL;

        if (!info->dbus_path)
            continue;
        if (id >= READING_FIRST_TEXT)
            items_put_text(items, info->dbus_path, telemetry_text(values, id));
        else
            items_put_number(items, info->dbus_path, fraction ? 'd' : 'i', info->base_unit,
                             limits_for_inverter(values, id));
    }
    for (enum bms_alarm alarm = 0; alarm < BMS_ALARM_COUNT; alarm++)
        if (alarm_table[alarm].dbus_path)
            items_put_number(items, alarm_table[alarm].dbus_path, 'i', NULL, alarm_level(values, alarm));
}

static void put_faults(struct items *items, const struct controller_view *controller)
{
    char buffer[ITEM_TEXT_SIZE];
    struct text text = text_in(buffer, sizeof buffer);

    controller_add_faults(&text, controller);
    items_put_text(items, "/Packgate/Faults", buffer);
}

/* As dbus-serialbattery names them, which is what add-on screens read. */
static void put_cells(struct items *items, const struct pack_modules *modules)
{
    const struct reading_unit *volts = reading_table[READING_CELL_MIN_MV].base_unit;
    unsigned number = 0;
    char path[32];

    for (const struct gateway_module *module = modules->module; module < modules->module + modules->count;
         module++) {
        for (unsigned cell = 0; cell < module->cell_count; cell++) {
            int32_t voltage_mv = module->cells_mv[cell];

            snprintf(path, sizeof path, "/Voltages/Cell%u", ++number);
            items_put_number(items, path, 'd', volts, voltage_mv);
            snprintf(path, sizeof path, "/Balances/Cell%u", number);
            items_put_number(items, path, 'i', NULL,
                             known(voltage_mv) ? module->balancing_mask >> cell & 1 : UNKNOWN);
        }
    }
}

void battery_items_fill(struct items *items, const struct battery *battery, int32_t instance,
                        const char *custom_name)
{
    items_begin(items);
    put_identity(items, battery, instance, custom_name);
    put_readings(items, &battery->state.values);
    put_faults(items, &battery->state.controller);
    put_cells(items, &battery->modules);
    items_end(items);
}
