#include "daemon/control_socket/requests.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/clock.h"
#include "daemon/control_socket/socket.h"
#include "daemon/controller/requests.h"
#include "daemon/json_member.h"
#include "daemon/service/service.h"
#include "daemon/talkers/gateway_outputs.h"

static const char *text_of(const cJSON *request, const char *key)
{
    return cJSON_GetStringValue(cJSON_GetObjectItem(request, key));
}

struct battery *control_battery(struct service *service, struct control_call call, const cJSON *request)
{
    const char *name = text_of(request, "pack");
    struct battery *battery = name ? service_find_battery(service, name) : NULL;
    char names[CONFIG_PACKS_MAX * (CONFIG_NAME_SIZE + 2)];
    struct text list = text_in(names, sizeof names);

    if (battery)
        return battery;
    if (!name && service->battery_count == 1)
        return service->batteries[0];
    for (size_t i = 0; i < service->battery_count; i++) {
        text_add(&list, i ? ", " : "");
        text_add(&list, service->batteries[i]->config.name);
    }
    control_refuse(call, "%s; the packs are: %s", name ? "there is no such pack" : "name a pack", names);
    return NULL;
}

/* { version, packs: [...] }, of every pack or of the one named. */
static void handle_status(struct service *service, struct control_call call, const cJSON *request)
{
    const struct battery *only = NULL;

    if (text_of(request, "pack")) {
        only = control_battery(service, call, request);
        if (!only)
            return;
    }
    cJSON *answer = cJSON_CreateObject();

    cJSON_AddStringToObject(answer, "version", PACKGATE_VERSION);
    cJSON *packs = cJSON_AddArrayToObject(answer, "packs");

    for (size_t i = 0; packs && i < service->battery_count; i++)
        if (!only || only == service->batteries[i])
            cJSON_AddItemToArray(packs, battery_status_json(service->batteries[i], clock_now_ms()));
    control_answer(call, answer);
}

static void handle_reload(struct service *service, struct control_call call, const cJSON *request)
{
    char *messages;
    bool done = service_reload(service, &messages);
    cJSON *answer = cJSON_CreateObject();

    (void)request;
    if (messages && *messages)
        cJSON_AddStringToObject(answer, "messages", messages);
    if (!done)
        cJSON_AddStringToObject(answer, "error", "the daemon keeps its old configuration");
    free(messages);
    control_answer(call, answer);
}

static const struct {
    const char *name;
    bool changes;
    void (*handle)(struct service *service, struct control_call call, const cJSON *request);
} requests[] = {
    { "status", false, handle_status },
    { "reload", true, handle_reload },
    { "get", false, controller_handle_get },
    { "set", true, controller_handle_set },
    { "why", false, controller_handle_why },
    { "events", false, controller_handle_events },
    { "reset-fault", true, controller_handle_reset_fault },
    { "stop", true, controller_handle_stop },
    { "start", true, controller_handle_start },
    { "outputs", true, gateway_handle_outputs },
};

void control_dispatch(struct service *service, struct control_call call, const cJSON *request,
                      bool may_change)
{
    const char *name = text_of(request, "request");
    bool understood = name && json_number(request, "version") == CONTROL_VERSION;

    for (size_t i = 0; understood && i < ARRAY_SIZE(requests); i++) {
        if (strcmp(name, requests[i].name) != 0)
            continue;
        if (requests[i].changes && !may_change)
            control_refuse(call, "only root and members of the daemon's group may do that");
        else
            requests[i].handle(service, call, request);
        return;
    }
    control_refuse(call, "the running daemon, version " PACKGATE_VERSION ", does not know this request");
}
