#include "daemon/pack/json.h"

#include "daemon/pack/readings.h"

static const struct reading_unit module_volts = { "V", 1000, 3 };

/* Both take `item` over, and pass a failure on, so that a chain of them needs one check at its end. Keys are
 * constants and are not copied. */
static cJSON *with_member(cJSON *object, const char *key, cJSON *item)
{
    if (cJSON_AddItemToObjectCS(object, key, item))
        return object;
    cJSON_Delete(item);
    cJSON_Delete(object);
    return NULL;
}

static cJSON *with_element(cJSON *array, cJSON *item)
{
    if (cJSON_AddItemToArray(array, item))
        return array;
    cJSON_Delete(item);
    cJSON_Delete(array);
    return NULL;
}

static cJSON *number_json(const struct reading_unit *unit, int32_t value)
{
    return known(value) ? cJSON_CreateNumber(reading_scaled(unit, value)) : cJSON_CreateNull();
}

static cJSON *reading_json(const struct telemetry *values, enum reading_id id)
{
    if (!telemetry_known(values, id))
        return cJSON_CreateNull();
    if (id >= READING_FIRST_TEXT)
        return cJSON_CreateString(telemetry_text(values, id));
    if (reading_table[id].type == READING_TYPE_FLAG)
        return cJSON_CreateBool(values->number[id] != 0);
    return number_json(reading_table[id].unit, values->number[id]);
}

static cJSON *alarms_json(uint32_t active)
{
    cJSON *names = cJSON_CreateArray();

    for (unsigned i = 0; i < BMS_ALARM_COUNT; i++)
        if (active & BMS_ALARM_BIT(i))
            names = with_element(names, cJSON_CreateStringReference(alarm_table[i].name));
    return names;
}

cJSON *pack_state_json(const struct pack_snapshot *state)
{
    cJSON *object = with_member(cJSON_CreateObject(), "online", cJSON_CreateBool(state->values.online));

    for (enum reading_id id = 0; id < READING_COUNT; id++)
        object = with_member(object, reading_table[id].name, reading_json(&state->values, id));
    object = with_member(object, "outputs", controller_outputs_json(&state->controller));
    object = with_member(object, "inputs", controller_inputs_json(&state->controller));
    object = with_member(object, "faults", controller_faults_json(&state->controller));
    object = with_member(object, "alarms", alarms_json(state->values.alarms));
    return with_member(object, "warnings", alarms_json(state->values.warnings));
}

static cJSON *numbers_json(const struct reading_unit *unit, const int32_t *values, size_t count)
{
    cJSON *array = cJSON_CreateArray();

    for (size_t i = 0; i < count; i++)
        array = with_element(array, number_json(unit, values[i]));
    return array;
}

static cJSON *cell_numbers_json(unsigned mask)
{
    cJSON *array = cJSON_CreateArray();

    for (unsigned number = 1; mask != 0; number++, mask >>= 1)
        if (mask & 1)
            array = with_element(array, cJSON_CreateNumber(number));
    return array;
}

static cJSON *module_json(const struct gateway_module *module)
{
    const struct reading_unit *millivolts = reading_table[READING_CELL_MIN_MV].unit;
    const struct reading_unit *celsius = reading_table[READING_TEMPERATURE_MDEGC].unit;
    cJSON *object = cJSON_CreateObject();

    object = with_member(object, "port", cJSON_CreateNumber(module->port + 1));
    object = with_member(object, "index", cJSON_CreateNumber(module->index + 1));
    object = with_member(object, "status", cJSON_CreateStringReference(gateway_status_names[module->status]));
    object = with_member(object, "voltage_v", number_json(&module_volts, module->voltage_mv));
    object = with_member(object, "cells_mv", numbers_json(millivolts, module->cells_mv, module->cell_count));
    object = with_member(object, "temperatures_c",
                         numbers_json(celsius, module->temperatures_mdegc, module->temperature_count));
    object = with_member(object, "chip_temperature_c", number_json(celsius, module->chip_temperature_mdegc));
    return with_member(object, "balancing_cells", cell_numbers_json(module->balancing_mask));
}

cJSON *pack_modules_json(const struct pack_modules *modules)
{
    cJSON *array = cJSON_CreateArray();
    size_t on_earlier_ports = 0;

    for (const struct gateway_module *module = modules->module; module < modules->module + modules->count;
         module++) {
        cJSON *object = module_json(module);

        /* Not by its place in the list, which lacks the modules that were never heard. */
        if (module > modules->module && module->port != module[-1].port)
            on_earlier_ports += module[-1].count;
        if (modules->resistances.any)
            object = with_member(object, "resistances_mohm",
                                 cell_resistances_json(&modules->resistances,
                                                       on_earlier_ports + module->index, module->cell_count));
        array = with_element(array, object);
    }
    return array;
}
