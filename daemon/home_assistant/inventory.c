#include "daemon/home_assistant/inventory.h"

#include <string.h>

#include "daemon/pack/readings.h"

static const struct {
    size_t offset;
    enum reading_id reading;
} texts[] = {
    { offsetof(struct inventory, dialect), READING_DIALECT },
    { offsetof(struct inventory, manufacturer), READING_MANUFACTURER },
    { offsetof(struct inventory, product), READING_PRODUCT },
    { offsetof(struct inventory, serial), READING_SERIAL },
    { offsetof(struct inventory, firmware), READING_FIRMWARE_VERSION },
};

static void set_text(char *field, size_t size, const char *text)
{
    memset(field, 0, size);
    snprintf(field, size, "%s", text);
}

static void add_module(struct inventory *inventory, struct inventory_module added, bool exact)
{
    for (size_t i = 0; i < inventory->module_count; i++) {
        struct inventory_module *module = &inventory->modules[i];

        if (module->port != added.port || module->index != added.index)
            continue;
        module->cells = exact ? added.cells : (uint8_t)max32(module->cells, added.cells);
        module->temperatures = (uint8_t)max32(module->temperatures, added.temperatures);
        return;
    }
    if (inventory->module_count < ARRAY_SIZE(inventory->modules))
        inventory->modules[inventory->module_count++] = added;
}

static bool is_listed(const struct pack_modules *modules, const struct inventory_module *module)
{
    for (size_t i = 0; i < modules->count; i++)
        if (modules->module[i].port + 1 == module->port && modules->module[i].index + 1 == module->index)
            return true;
    return false;
}

static void update_modules(struct inventory *inventory, const struct battery *battery, bool settled)
{
    const struct pack_modules *modules = &battery->modules;
    uint32_t kept = 0;

    for (size_t i = 0; i < inventory->module_count; i++)
        if (!settled || is_listed(modules, &inventory->modules[i]))
            inventory->modules[kept++] = inventory->modules[i];
    memset(inventory->modules + kept, 0, (inventory->module_count - kept) * sizeof *inventory->modules);
    inventory->module_count = kept;
    for (const struct gateway_module *module = modules->module; module < modules->module + modules->count;
         module++)
        add_module(inventory,
                   (struct inventory_module){ (uint8_t)(module->port + 1), (uint8_t)(module->index + 1),
                                              module->cell_count, module->temperature_count },
                   settled && module->status == GATEWAY_STATUS_RUNNING && module->cell_count > 0);
}

static bool differs(const char *remembered, const struct telemetry *values, enum reading_id id)
{
    return remembered[0] && telemetry_known(values, id) &&
           strcmp(remembered, telemetry_text(values, id)) != 0;
}

void inventory_update(struct inventory *inventory, const struct battery *battery, bool settled)
{
    const struct telemetry *values = &battery->state.values;
    const bool replaced = differs(inventory->dialect, values, READING_DIALECT) ||
                          differs(inventory->manufacturer, values, READING_MANUFACTURER);

    /* Otherwise a reading stays once it was seen: the time to go, for one, is unknown while charging. */
    if (replaced && settled)
        memset(inventory, 0, offsetof(struct inventory, module_count));
    for (size_t i = 0; (settled || !replaced) && i < ARRAY_SIZE(texts); i++)
        if (telemetry_known(values, texts[i].reading))
            set_text((char *)inventory + texts[i].offset, TELEMETRY_TEXT_SIZE,
                     telemetry_text(values, texts[i].reading));
    for (enum reading_id id = 0; id < READING_COUNT; id++)
        inventory->readings[id] |= values->online && telemetry_known(values, id);
    inventory->alarms |= values->alarms_reported;
    inventory->faults |= battery->state.controller.faults_known;
    inventory->controls = battery->config.remote_control;
    set_text(inventory->label, sizeof inventory->label, battery_label(battery));
    update_modules(inventory, battery, settled);
}

void inventory_write(const struct inventory *inventory, cJSON *json)
{
    cJSON *readings = cJSON_AddObjectToObject(json, "readings"),
          *alarms = cJSON_AddObjectToObject(json, "alarms");
    cJSON *modules = cJSON_AddArrayToObject(json, "modules");

    for (enum reading_id id = 0; id < READING_COUNT; id++)
        if (inventory->readings[id])
            cJSON_AddTrueToObject(readings, reading_table[id].name);
    for (unsigned alarm = 0; alarm < BMS_ALARM_COUNT; alarm++)
        if (inventory->alarms & BMS_ALARM_BIT(alarm))
            cJSON_AddTrueToObject(alarms, alarm_table[alarm].name);
    cJSON_AddBoolToObject(json, "faults", inventory->faults);
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        cJSON_AddStringToObject(json, reading_table[texts[i].reading].name,
                                (const char *)inventory + texts[i].offset);
    for (size_t i = 0; modules && i < inventory->module_count; i++) {
        const struct inventory_module *module = &inventory->modules[i];
        const int numbers[] = { module->port, module->index, module->cells, module->temperatures };

        cJSON_AddItemToArray(modules, cJSON_CreateIntArray(numbers, ARRAY_SIZE(numbers)));
    }
}

static uint8_t element(const cJSON *array, int index, int32_t max)
{
    const cJSON *item = cJSON_GetArrayItem(array, index);

    return (uint8_t)clamp32(item ? item->valueint : 0, 0, max);
}

void inventory_read(const cJSON *json, struct inventory *ret_inventory)
{
    const cJSON *readings = cJSON_GetObjectItem(json, "readings"),
                *alarms = cJSON_GetObjectItem(json, "alarms");

    memset(ret_inventory, 0, sizeof *ret_inventory);
    for (enum reading_id id = 0; id < READING_COUNT; id++)
        ret_inventory->readings[id] = cJSON_HasObjectItem(readings, reading_table[id].name);
    for (unsigned alarm = 0; alarm < BMS_ALARM_COUNT; alarm++)
        ret_inventory->alarms |=
            cJSON_HasObjectItem(alarms, alarm_table[alarm].name) ? BMS_ALARM_BIT(alarm) : 0;
    ret_inventory->faults = cJSON_IsTrue(cJSON_GetObjectItem(json, "faults"));
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
        const char *text =
            cJSON_GetStringValue(cJSON_GetObjectItem(json, reading_table[texts[i].reading].name));

        set_text((char *)ret_inventory + texts[i].offset, TELEMETRY_TEXT_SIZE, text ? text : "");
    }
    for (const cJSON *row = cJSON_GetArrayItem(cJSON_GetObjectItem(json, "modules"), 0); row; row = row->next)
        add_module(ret_inventory,
                   (struct inventory_module){ element(row, 0, UINT8_MAX), element(row, 1, UINT8_MAX),
                                              element(row, 2, GATEWAY_CELLS),
                                              element(row, 3, GATEWAY_TEMPERATURES) },
                   false);
}
