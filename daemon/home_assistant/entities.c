#include "daemon/home_assistant/entities.h"

#include <ctype.h>
#include <stdarg.h>
#include <string.h>

#include "daemon/pack/readings.h"

#define TEXT_SIZE 400
/* Home Assistant refuses a longer state. */
#define AS_LIST "| join(', ') | truncate(255, true, '...', 0) or 'OK'"

struct device {
    const struct mqtt_config *config;
    const char *pack;
    char id[DEVICE_ID_SIZE], entity_id[DEVICE_ID_SIZE];
    cJSON *components;
};

/* These are there from the start, so that a dashboard need not wait for them. */
static const enum reading_id always[] = {
    READING_VOLTAGE_MV,   READING_CURRENT_MA, READING_POWER_W,
    READING_SOC_MPERCENT, READING_CHARGED_WH, READING_DISCHARGED_WH,
};

__attribute__((format(printf, 3, 4))) static void put(cJSON *object, const char *key, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    cJSON_AddStringToObject(object, key, text);
}

static void put_topic(const struct device *device, cJSON *object, const char *key, const char *leaf)
{
    put(object, key, "%s/%s/%s", device->config->topic_prefix, device->pack, leaf);
}

static cJSON *add_entity(const struct device *device, const char *platform, const char *key, const char *name)
{
    cJSON *entity = cJSON_AddObjectToObject(device->components, key);

    put(entity, "platform", "%s", platform);
    put(entity, "unique_id", "%s_%s", device->id, key);
    put(entity, "default_entity_id", "%s.%s_%s", platform, device->entity_id, key);
    put(entity, "name", "%s", name);
    return entity;
}

/* One that is unavailable while the pack is offline. */
static cJSON *add_live(const struct device *device, const char *platform, const char *key, const char *name,
                       const char *leaf)
{
    cJSON *entity = add_entity(device, platform, key, name);

    put_topic(device, entity, "availability_topic", "availability");
    if (leaf)
        put_topic(device, entity, "state_topic", leaf);
    return entity;
}

static void put_on_off(cJSON *entity, const char *field)
{
    put(entity, "value_template", "{{ none if value_json.%s is none else 'ON' if value_json.%s else 'OFF' }}",
        field, field);
}

static void put_quantity(cJSON *entity, const struct reading_info *info)
{
    if (info->home_assistant_class)
        put(entity, "device_class", "%s", info->home_assistant_class);
    if (info->unit->symbol[0])
        put(entity, "unit_of_measurement", "%s", info->unit->symbol);
    put(entity, "state_class", info->type == READING_TYPE_TOTAL ? "total_increasing" : "measurement");
    cJSON_AddNumberToObject(entity, "suggested_display_precision", info->unit->decimals);
}

static bool is_wanted(const struct inventory *inventory, enum reading_id id)
{
    /* These describe the device. */
    if (id == READING_MANUFACTURER || id == READING_PRODUCT || id == READING_SERIAL ||
        id == READING_FIRMWARE_VERSION)
        return false;
    for (size_t i = 0; i < ARRAY_SIZE(always); i++)
        if (always[i] == id)
            return true;
    return inventory->readings[id];
}

static void add_reading(const struct device *device, enum reading_id id)
{
    const struct reading_info *info = &reading_table[id];
    const bool is_flag = info->type == READING_TYPE_FLAG;
    const bool is_status = id == READING_STATE || id == READING_CHARGE_PHASE ||
                           id == READING_CHARGE_LIMIT_REASON || id == READING_DISCHARGE_LIMIT_REASON;
    cJSON *entity = add_live(device, is_flag ? "binary_sensor" : "sensor", info->name, info->label, "state");

    if (is_flag)
        put_on_off(entity, info->name);
    else
        put(entity, "value_template", "{{ value_json.%s }}", info->name);
    if (!is_flag && info->type != READING_TYPE_TEXT)
        put_quantity(entity, info);
    if (id >= READING_MODULES_ONLINE && !is_status)
        put(entity, "entity_category", "diagnostic");
}

/* These stay available, because going offline is what they must tell. */
static cJSON *add_watch(const struct device *device, const char *platform, const char *key, const char *name)
{
    cJSON *entity = add_entity(device, platform, key, name);

    put_topic(device, entity, "state_topic", "state");
    return entity;
}

static void add_alarms(const struct device *device, const struct inventory *inventory)
{
    cJSON *online = add_watch(device, "binary_sensor", "online", "Online");
    cJSON *problem = add_watch(device, "binary_sensor", "alarm", "Alarm");
    char key[TEXT_SIZE];

    put(online, "device_class", "connectivity");
    put_on_off(online, "online");
    put(problem, "device_class", "problem");
    put(problem, "value_template",
        "{{ 'ON' if value_json.alarms else 'OFF' if value_json.online else none }}");
    put(add_watch(device, "sensor", "alarms", "Alarms"), "value_template",
        "{{ (value_json.alarms " AS_LIST ") if value_json.alarms or value_json.online else none }}");
    put(add_live(device, "sensor", "warnings", "Warnings", "state"), "value_template",
        "{{ value_json.warnings " AS_LIST " }}");
    if (inventory->faults)
        put(add_live(device, "sensor", "faults", "Faults", "state"), "value_template",
            "{{ none if value_json.faults is none else (value_json.faults | map(attribute='name') " AS_LIST
            ") }}");
    for (unsigned alarm = 0; alarm < BMS_ALARM_COMMUNICATION_LOST; alarm++) {
        if (!(inventory->alarms & BMS_ALARM_BIT(alarm)))
            continue;
        snprintf(key, sizeof key, "alarm_%s", alarm_table[alarm].name);
        cJSON *entity = add_live(device, "binary_sensor", key, alarm_table[alarm].label, "state");

        put(entity, "device_class", "problem");
        put(entity, "entity_category", "diagnostic");
        put(entity, "value_template", "{{ 'ON' if '%s' in value_json.alarms else 'OFF' }}",
            alarm_table[alarm].name);
    }
}

/* `number` counts from 1 in the module's list `field`; with 0 the field is a number itself. */
static void add_module_value(const struct device *device, const struct inventory_module *module,
                             const char *what, unsigned number, const char *field, enum reading_id like)
{
    char key[80], name[80], suffix[12] = "", pick[40] = "";

    if (number) {
        snprintf(suffix, sizeof suffix, " %u", number);
        snprintf(pick, sizeof pick, " | map(attribute=%u)", number - 1);
    }
    snprintf(name, sizeof name, "Module %u.%u %s%s", module->port, module->index, what, suffix);
    for (size_t i = 0; i <= strlen(name); i++)
        key[i] = (char)(name[i] == ' ' || name[i] == '.' ? '_' : tolower((unsigned char)name[i]));
    cJSON *entity = add_entity(device, "sensor", key, name);

    put_topic(device, entity, "state_topic", "modules");
    put(entity, "value_template",
        "{{ value_json | selectattr('port', 'eq', %u) | selectattr('index', 'eq', %u) | map(attribute='%s')%s"
        " | first | default(none) }}",
        module->port, module->index, field, pick);
    put_quantity(entity, &reading_table[like]);
    put(entity, "entity_category", "diagnostic");
    /* Hundreds of cells, each changing every second, would swamp the recorder. */
    if (number)
        cJSON_AddFalseToObject(entity, "enabled_by_default");
}

static void add_module(const struct device *device, const struct inventory_module *module)
{
    add_module_value(device, module, "voltage", 0, "voltage_v", READING_VOLTAGE_MV);
    for (unsigned cell = 1; cell <= module->cells; cell++)
        add_module_value(device, module, "cell", cell, "cells_mv", READING_CELL_MIN_MV);
    for (unsigned sensor = 1; sensor <= module->temperatures; sensor++)
        add_module_value(device, module, "temperature", sensor, "temperatures_c", READING_TEMPERATURE_MDEGC);
}

static cJSON *add_control(const struct device *device, const char *platform, const char *key,
                          const char *name)
{
    cJSON *entity = add_live(device, platform, key, name, strcmp(platform, "button") == 0 ? NULL : "remote");

    put_topic(device, entity, "command_topic", "command");
    return entity;
}

static void add_number(const struct device *device, const struct request_info *request)
{
    cJSON *entity = add_control(device, "number", request->name, request->label);
    char key[80], name[80];

    put(entity, "value_template", "{{ value_json.%s }}", request->name);
    put(entity, "command_template", "{\"command\": \"%s\", \"value\": {{ value }} }", request->name);
    put(entity, "unit_of_measurement", "%s", request->unit);
    put(entity, "mode", "box");
    cJSON_AddNumberToObject(entity, "min", request_scaled(request, request->setting->min));
    cJSON_AddNumberToObject(entity, "max", request_scaled(request, request->setting->max));
    cJSON_AddNumberToObject(entity, "step", 0.1);
    /* A number cannot be set to nothing. */
    snprintf(key, sizeof key, "clear_%s", request->name);
    snprintf(name, sizeof name, "%s off", request->label);
    put(add_control(device, "button", key, name), "payload_press", "{\"command\": \"%s\", \"value\": null}",
        request->name);
}

static void add_switch(const struct device *device, const struct request_info *request, const char *on,
                       const char *off)
{
    cJSON *entity = add_control(device, "switch", request->name, request->label);

    put_on_off(entity, request->name);
    put(entity, "payload_on", "%s", on);
    put(entity, "payload_off", "%s", off);
    put(entity, "state_on", "ON");
    put(entity, "state_off", "OFF");
}

static void add_controls(const struct device *device)
{
    for (size_t i = 0; i < LINK_REQUEST_COUNT; i++)
        if (request_table[i].setting)
            add_number(device, &request_table[i]);
    add_switch(device, &request_table[LINK_REQUEST_STORAGE], "{\"command\": \"storage\", \"value\": true}",
               "{\"command\": \"storage\", \"value\": false}");
    add_switch(device, &request_table[LINK_REQUEST_STOP], "{\"command\": \"stop\"}",
               "{\"command\": \"start\"}");
    put(add_control(device, "button", "reset_fault", "Reset fault"), "payload_press",
        "{\"command\": \"reset_fault\"}");
    put(add_live(device, "sensor", "last_command", "Last command", "result"), "value_template",
        "{{ value_json.command or 'command' }}: {{ value_json.error | default(value_json.result) }}");
}

static void describe(const struct device *device, const struct inventory *inventory, cJSON *json)
{
    const char *const fields[][2] = {
        { "name", inventory->label },          { "manufacturer", inventory->manufacturer },
        { "model", inventory->product },       { "serial_number", inventory->serial },
        { "sw_version", inventory->firmware }, { "identifiers", device->id },
    };
    cJSON *about = cJSON_AddObjectToObject(json, "device"), *origin = cJSON_AddObjectToObject(json, "origin");

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
        if (fields[i][1][0])
            put(about, fields[i][0], "%s", fields[i][1]);
    put(origin, "name", "packgate");
    put(origin, "sw_version", PACKGATE_VERSION);
}

void entities_device_id(const struct mqtt_config *config, const char *pack, char ret_id[DEVICE_ID_SIZE])
{
    snprintf(ret_id, DEVICE_ID_SIZE, "%s_%s", config->topic_prefix, pack);
    for (char *at = ret_id; *at; at++)
        if (!isalnum((unsigned char)*at) && *at != '-')
            *at = '_';
}

cJSON *entities_json(const struct mqtt_config *config, const char *pack, const struct inventory *inventory)
{
    struct device device = { .config = config, .pack = pack };
    cJSON *json = cJSON_CreateObject();

    entities_device_id(config, pack, device.id);
    for (size_t i = 0; device.id[i]; i++)
        device.entity_id[i] = (char)(device.id[i] == '-' ? '_' : tolower((unsigned char)device.id[i]));
    describe(&device, inventory, json);
    device.components = cJSON_AddObjectToObject(json, "components");
    for (enum reading_id id = 0; id < READING_COUNT; id++)
        if (is_wanted(inventory, id))
            add_reading(&device, id);
    add_alarms(&device, inventory);
    for (size_t i = 0; i < inventory->module_count; i++)
        add_module(&device, &inventory->modules[i]);
    if (inventory->controls)
        add_controls(&device);
    if (device.components)
        return json;
    cJSON_Delete(json);
    return NULL;
}
