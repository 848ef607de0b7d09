#include "daemon/remote/results.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/pack/json.h"
#include "daemon/service/battery.h"

#define REQUEST_PAGES (PAGE_BIT(PAGE_REMOTE_CURRENTS) | PAGE_BIT(PAGE_REMOTE))

static const char *const effects[] = {
    "state",
    "charge_current_limit_a",
    "discharge_current_limit_a",
    "charge_limit_reason",
    "discharge_limit_reason",
    "faults",
};

void results_drop_oldest(struct remote *remote)
{
    free(remote->results[0]);
    remote->result_count--;
    for (size_t i = 0; i < remote->result_count; i++)
        remote->results[i] = remote->results[i + 1];
}

static cJSON *text_or_null(const char *text)
{
    return text && text[0] ? cJSON_CreateString(text) : cJSON_CreateNull();
}

static cJSON *result_json(const struct command *command, const char *result)
{
    cJSON *json = cJSON_CreateObject();

    if (!json)
        return NULL;
    cJSON_AddItemToObjectCS(json, "id", text_or_null(command->id));
    cJSON_AddItemToObjectCS(json, "command", text_or_null(command->name));
    cJSON_AddStringToObject(json, "result", result);
    return json;
}

static void add(struct battery *battery, cJSON *json)
{
    struct remote *remote = &battery->remote;
    char *text = battery->config.remote_control ? cJSON_PrintUnformatted(json) : NULL;

    cJSON_Delete(json);
    if (!text)
        return;
    if (remote->result_count == REMOTE_RESULTS_MAX)
        results_drop_oldest(remote);
    remote->results[remote->result_count++] = text;
}

static cJSON *value_json(unsigned request, int32_t value)
{
    if (!request_table[request].setting)
        return cJSON_CreateBool(known(value));
    return known(value) ? cJSON_CreateNumber(request_scaled(&request_table[request], value))
                        : cJSON_CreateNull();
}

void results_add_outcome(struct battery *battery, const struct command *command, const char *outcome,
                         const struct pack_snapshot *state)
{
    cJSON *json = result_json(command, outcome), *values = pack_state_json(state);

    /* Limits may change every second, and the flight recorder has their start and end. */
    if (command->request >= LINK_REQUEST_STORAGE || strcmp(outcome, "done") != 0)
        log_change(&battery->remote.log, LOG_NOTICE, "%s: command %s: %s", battery->config.name,
                   command->name, outcome);
    if (json && command->request < LINK_REQUEST_STOP)
        cJSON_AddItemToObjectCS(json, "value", value_json(command->request, command->value));
    for (size_t i = 0; json && i < ARRAY_SIZE(effects); i++)
        cJSON_AddItemToObjectCS(json, effects[i], cJSON_DetachItemFromObject(values, effects[i]));
    cJSON_Delete(values);
    add(battery, json);
}

void results_add_error(struct battery *battery, const struct command *command, const char *error,
                       const char *detail)
{
    cJSON *json = result_json(command, "error");

    log_change(&battery->remote.refusal_log, LOG_WARNING, "%s: command %s: %s: %s", battery->config.name,
               command->name ? command->name : "refused", error, detail);
    cJSON_AddStringToObject(json, "error", error);
    cJSON_AddStringToObject(json, "detail", detail);
    add(battery, json);
}

cJSON *results_in_force_json(const struct battery *battery, uint64_t now_ms)
{
    const bool online = battery && (battery->state.controller.pages & REQUEST_PAGES) == REQUEST_PAGES;
    cJSON *json = cJSON_CreateObject();

    if (!cJSON_AddBoolToObject(json, "online", online))
        return json;
    for (unsigned i = 0; i < LINK_REQUEST_COUNT; i++)
        cJSON_AddItemToObjectCS(json, request_table[i].name,
                                online ? value_json(i, battery->state.controller.status.requests[i])
                                       : cJSON_CreateNull());
    cJSON *expiries = cJSON_AddObjectToObject(json, "expires_s");

    for (unsigned i = 0; online && i < LINK_REQUEST_COUNT; i++) {
        const struct standing_request *request = &battery->remote.standing.request[i];

        if (request->end_ms && known(battery->state.controller.status.requests[i]))
            cJSON_AddNumberToObject(expiries, request_table[i].name, standing_left_s(request, now_ms));
    }
    return json;
}
