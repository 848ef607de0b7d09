#include "daemon/remote/command.h"

#include <cjson/cJSON.h>
#include <stdio.h>
#include <string.h>

#include "common/telemetry.h"

const struct request_info request_table[LINK_REQUEST_COUNT] = {
    [LINK_REQUEST_CHARGE_MAX_MA] = { "charge_max_a", "Charge current cap", SETTING(charge_max_ma), "A" },
    [LINK_REQUEST_DISCHARGE_MAX_MA] = { "discharge_max_a", "Discharge current cap", SETTING(discharge_max_ma),
                                        "A" },
    [LINK_REQUEST_SOC_CEILING_CPCT] = { "soc_ceiling_percent", "SOC ceiling", SETTING(soc_ceiling_cpct),
                                        "%" },
    [LINK_REQUEST_STORAGE] = { "storage", "Storage mode", NULL, NULL },
    [LINK_REQUEST_STOP] = { "stop", "Stop", NULL, NULL },
};

static const char *const fields[] = { "command", "value", "expires_s", "id" };

static double steps_per_unit(const struct request_info *request)
{
    double steps = 1;

    for (unsigned i = 0; i < request->setting->decimals; i++)
        steps *= 10;
    return steps;
}

double request_scaled(const struct request_info *request, int32_t value)
{
    return value / steps_per_unit(request);
}

static const char *fail(char *detail, const char *error, const char *why)
{
    snprintf(detail, COMMAND_DETAIL_SIZE, "%s", why);
    return error;
}

static bool read_id(const cJSON *id, struct command *command)
{
    const char *text = id ? cJSON_GetStringValue(id) : "";

    if (!text || strlen(text) >= sizeof command->id)
        return false;
    for (const char *at = text; *at; at++)
        if (!printable((uint8_t)*at))
            return false;
    memcpy(command->id, text, strlen(text) + 1);
    return true;
}

static bool read_name(const char *name, struct command *command)
{
    for (unsigned i = 0; i < LINK_REQUEST_COUNT; i++) {
        if (strcmp(name, request_table[i].name) == 0) {
            command->name = request_table[i].name;
            command->request = i;
            command->value = 1;
        }
    }
    if (strcmp(name, "start") == 0) {
        command->name = "start";
        command->request = LINK_REQUEST_STOP;
    } else if (strcmp(name, "reset_fault") == 0) {
        command->name = "reset_fault";
        command->request = COMMAND_RESET_FAULT;
    }
    return command->name != NULL;
}

/* A misspelt expires_s would otherwise make a command last for ever. */
static bool fields_are_known(const cJSON *json)
{
    int found = 0;

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
        found += cJSON_GetObjectItemCaseSensitive(json, fields[i]) != NULL;
    return found == cJSON_GetArraySize(json);
}

static const char *read_number(const cJSON *value, struct command *command, char *detail)
{
    const struct request_info *request = &request_table[command->request];
    const double min = request_scaled(request, request->setting->min);
    const double max = request_scaled(request, request->setting->max);

    command->value = UNKNOWN;
    if (cJSON_IsNull(value))
        return NULL;
    snprintf(detail, COMMAND_DETAIL_SIZE, "value: a number from %g to %g, or null to withdraw it", min, max);
    if (!cJSON_IsNumber(value))
        return "bad_value";
    if (value->valuedouble < min || value->valuedouble > max)
        return "out_of_range";
    /* Rounded down, as a limit must be, but not for a binary fraction's last digit. */
    command->value = (int32_t)(value->valuedouble * steps_per_unit(request) + 1e-6);
    return NULL;
}

static const char *read_value(const cJSON *value, struct command *command, char *detail)
{
    if (command->request == COMMAND_RESET_FAULT || command->request == LINK_REQUEST_STOP)
        return value ? fail(detail, "bad_value", "this command takes no value") : NULL;
    if (request_table[command->request].setting)
        return read_number(value, command, detail);
    if (!cJSON_IsBool(value))
        return fail(detail, "bad_value", "value: true or false");
    command->value = cJSON_IsTrue(value) ? 1 : UNKNOWN;
    return NULL;
}

static const char *read_expiry(const cJSON *expiry, struct command *command, char *detail)
{
    const double seconds = cJSON_GetNumberValue(expiry);

    if (!expiry || cJSON_IsNull(expiry))
        return NULL;
    if (!known(command->value))
        return fail(detail, "bad_expiry", "only a command that sets something can expire");
    if (!(seconds >= 1 && seconds <= UINT16_MAX) || seconds != (uint16_t)seconds)
        return fail(detail, "bad_expiry", "expires_s: a whole number from 1 to 65535");
    command->expires_s = (uint16_t)seconds;
    return NULL;
}

static const char *read_object(const cJSON *json, struct command *command, char *detail)
{
    const char *name = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(json, "command"));
    const bool named = name && read_name(name, command);

    if (!read_id(cJSON_GetObjectItemCaseSensitive(json, "id"), command))
        return fail(detail, "bad_id", "id: a text of up to 64 ASCII characters");
    if (!named)
        return fail(detail, "unknown_command",
                    "command: charge_max_a, discharge_max_a, soc_ceiling_percent, storage, stop, start or "
                    "reset_fault");
    if (!fields_are_known(json))
        return fail(detail, "unknown_field", "the fields are command, value, expires_s and id, once each");
    const char *error = read_value(cJSON_GetObjectItemCaseSensitive(json, "value"), command, detail);

    return error ? error : read_expiry(cJSON_GetObjectItemCaseSensitive(json, "expires_s"), command, detail);
}

const char *command_parse(const char *payload, size_t size, struct command *ret_command,
                          char ret_detail[COMMAND_DETAIL_SIZE])
{
    char text[COMMAND_BYTES_MAX + 1] = "";

    *ret_command = (struct command){ .value = UNKNOWN };
    if (size > COMMAND_BYTES_MAX)
        return fail(ret_detail, "too_large", "a command has at most 512 bytes");
    memcpy(text, payload, size);
    cJSON *json = strlen(text) == size ? cJSON_ParseWithOpts(text, NULL, true) : NULL;
    const char *error = cJSON_IsObject(json) ? read_object(json, ret_command, ret_detail)
                                             : fail(ret_detail, "bad_json",
                                                    "one JSON object, such as {\"command\": \"stop\"}");

    cJSON_Delete(json);
    return error;
}
