#include "daemon/web/routes.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/clock.h"
#include "daemon/controller/why.h"
#include "daemon/events/event_words.h"
#include "daemon/service/service.h"
#include "daemon/web/assets.h"
#include "daemon/web/history.h"
#include "daemon/web/metrics.h"
#include "daemon/web/output.h"

#define EVENTS_SHOWN 50
#define JSON "application/json"
#define POLICY "default-src 'self'; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"

struct request {
    const struct service *service;
    const struct battery *battery; /* if the route is about one */
    FILE *out;
};

/* Takes `json` over. */
static bool print_json(cJSON *json, FILE *out)
{
    char *text = cJSON_PrintUnformatted(json);
    const bool printed = text && fputs(text, out) >= 0;

    free(text);
    cJSON_Delete(json);
    return printed;
}

static cJSON *pack_json(const struct battery *battery)
{
    cJSON *json = battery_status_json(battery, clock_now_ms());

    if (!json)
        return NULL;
    cJSON_AddItemToObjectCS(json, "why",
                            why_json(&(struct why_facts){ .state = &battery->state,
                                                          .events = battery->events,
                                                          .is_bank = battery->bank != NULL }));
    cJSON_AddNumberToObject(json, "last_event", battery->events ? event_log_last_id(battery->events) : 0);
    return json;
}

/* A pack at a time, so that only one is ever in memory as a tree. */
static bool print_status(const struct request *request)
{
    fputs("{\"version\":\"" PACKGATE_VERSION "\",\"packs\":[", request->out);
    for (size_t i = 0; i < request->service->battery_count; i++) {
        fputs(i ? "," : "", request->out);
        if (!print_json(pack_json(request->service->batteries[i]), request->out))
            return false;
    }
    return fputs("]}", request->out) >= 0;
}

static bool print_history(const struct request *request)
{
    const struct history *history = web_history_of(request->battery);

    if (!history)
        return false;
    fputs("{\"hour\":", request->out);
    history_print(history, HISTORY_HOUR, request->out);
    fputs(",\"day\":", request->out);
    history_print(history, HISTORY_DAY, request->out);
    return fputs("}", request->out) >= 0;
}

static bool print_events(const struct request *request)
{
    const struct event_log *log = request->battery->events;
    const uint32_t last = log ? event_log_last_id(log) : 0;
    const char *separator = "";

    fputs("{\"events\":[", request->out);
    for (uint32_t back = last < EVENTS_SHOWN ? last : EVENTS_SHOWN; back > 0; back--) {
        const struct logged_event *event = event_log_get(log, last - back + 1);

        if (!event)
            continue;
        fputs(separator, request->out);
        separator = ",";
        if (!print_json(event_json(event), request->out))
            return false;
    }
    return fputs("]}", request->out) >= 0;
}

static bool print_metrics(const struct request *request)
{
    metrics_print(request->service, request->out);
    return true;
}

static const struct route {
    const char *path, *type;
    bool about_pack;
    bool (*print)(const struct request *request); /* false without memory */
} routes[] = {
    { "/metrics", "text/plain; version=0.0.4; charset=utf-8", false, print_metrics },
    { "/api/v1/status", JSON, false, print_status },
    { "/api/v1/history", JSON, true, print_history },
    { "/api/v1/events", JSON, true, print_events },
};

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
                               struct MHD_Response *response)
{
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type", type);
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "Content-Security-Policy", POLICY);
    if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
        MHD_add_response_header(response, "Allow", "GET, HEAD");
    const enum MHD_Result result = MHD_queue_response(connection, status, response);

    MHD_destroy_response(response);
    return result;
}

static struct MHD_Response *constant(const void *bytes, size_t size)
{
    return MHD_create_response_from_buffer(size, (void *)bytes, MHD_RESPMEM_PERSISTENT);
}

enum MHD_Result web_refuse(struct MHD_Connection *connection, unsigned status, const char *why)
{
    return respond(connection, status, "text/plain; charset=utf-8", constant(why, strlen(why)));
}

static struct MHD_Response *render(const struct route *route, struct request *request)
{
    struct MHD_Response *response = NULL;
    char *body = NULL;
    size_t size;

    request->out = open_memstream(&body, &size);
    if (!request->out)
        return NULL;
    const bool whole = route->print(request) && !ferror(request->out);

    if (fclose(request->out) == 0 && whole)
        response = MHD_create_response_from_buffer(size, body, MHD_RESPMEM_MUST_FREE);
    if (!response)
        free(body);
    return response;
}

static enum MHD_Result follow(const struct route *route, const struct service *service,
                              struct MHD_Connection *connection)
{
    const char *pack = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "pack");
    struct request request = { service, pack ? service_find_battery(service, pack) : NULL, NULL };

    if (route->about_pack && !request.battery)
        return web_refuse(connection, MHD_HTTP_NOT_FOUND, "Name one of the packs, with ?pack=NAME.\n");
    return respond(connection, MHD_HTTP_OK, route->type, render(route, &request));
}

enum MHD_Result web_route(const struct service *service, struct MHD_Connection *connection, const char *path)
{
    for (size_t i = 0; i < ARRAY_SIZE(routes); i++)
        if (strcmp(path, routes[i].path) == 0)
            return follow(&routes[i], service, connection);
    for (const struct web_asset *asset = web_assets; asset->path; asset++)
        if (strcmp(strcmp(path, "/") == 0 ? "/index.html" : path, asset->path) == 0)
            return respond(connection, MHD_HTTP_OK, asset->type, constant(asset->bytes, asset->size));
    return web_refuse(connection, MHD_HTTP_NOT_FOUND, "There is no such page.\n");
}
