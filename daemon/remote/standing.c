#include "daemon/remote/standing.h"

#include <stdio.h>
#include <string.h>

#include "daemon/json_member.h"
#include "daemon/store.h"
#include "daemon/wall_clock.h"

#define FILE_VERSION 1
#define FILE_SUFFIX ".commands.json"
/* An energy manager may move a limit every second, and a GX keeps this file in flash. */
#define SAVE_PACE_MS 60000

uint16_t standing_left_s(const struct standing_request *request, uint64_t now_ms)
{
    return request->end_ms > now_ms
               ? (uint16_t)clamp32((int64_t)(request->end_ms - now_ms + 999) / 1000, 1, UINT16_MAX)
               : 0;
}

static struct standing_request read_request(const cJSON *json, uint64_t now_ms)
{
    const double value = json_number(json, "value");
    const double by_date_s = json_number(json, "end_utc_s") - (double)wall_now_ms() / 1000;
    double left_s = json_number(json, "left_s");

    if (!(value >= 0 && value <= INT32_MAX))
        return (struct standing_request){ .value = UNKNOWN };
    struct standing_request request = { (int32_t)value, 0, json_is_true(json, "local") };

    if (!(left_s >= 0 && left_s <= UINT16_MAX))
        return request;
    /* Without a date, or with one that went back, the time since the save does not count. */
    if (by_date_s < left_s)
        left_s = by_date_s > 0 ? by_date_s : 0;
    request.end_ms = now_ms + (uint64_t)(left_s * 1000);
    return request;
}

void standing_load(struct standing *standing, const char *state_dir, const char *pack, uint64_t now_ms)
{
    char name[STORE_NAME_SIZE];

    snprintf(name, sizeof name, "%s" FILE_SUFFIX, pack);
    cJSON *json = store_read_or_set_aside(state_dir, name, FILE_VERSION);

    for (size_t i = 0; i < LINK_REQUEST_COUNT; i++)
        standing->request[i] = read_request(cJSON_GetObjectItem(json, request_table[i].name), now_ms);
    cJSON_Delete(json);
}

void standing_set(struct standing *standing, unsigned request, struct standing_request wanted)
{
    struct standing_request *held = &standing->request[request];

    if (!known(held->value) && !known(wanted.value))
        return;
    if (known(held->value) != known(wanted.value) || !held->end_ms != !wanted.end_ms ||
        request == LINK_REQUEST_STOP)
        standing->save_after_ms = 0;
    *held = wanted;
    standing->unsaved = true;
}

static void add_request(cJSON *json, const struct standing_request *request, uint64_t now_ms)
{
    const int64_t left_s = standing_left_s(request, now_ms), end_utc_s = wall_now_ms() / 1000 + left_s;

    cJSON_AddNumberToObject(json, "value", request->value);
    cJSON_AddBoolToObject(json, "local", request->local);
    if (request->end_ms)
        cJSON_AddNumberToObject(json, "left_s", (double)left_s);
    if (request->end_ms && wall_clock_is_set())
        cJSON_AddNumberToObject(json, "end_utc_s", (double)end_utc_s);
}

void standing_save(struct standing *standing, const char *state_dir, const char *pack, bool at_once,
                   uint64_t now_ms)
{
    char name[STORE_NAME_SIZE];

    if (!standing->unsaved || (!at_once && now_ms < standing->save_after_ms))
        return;
    cJSON *json = cJSON_CreateObject();

    for (size_t i = 0; i < LINK_REQUEST_COUNT; i++)
        if (known(standing->request[i].value))
            add_request(cJSON_AddObjectToObject(json, request_table[i].name), &standing->request[i], now_ms);
    snprintf(name, sizeof name, "%s" FILE_SUFFIX, pack);
    const int result = store_write(state_dir, name, FILE_VERSION, json);

    cJSON_Delete(json);
    standing->unsaved = result < 0;
    standing->save_after_ms = now_ms + SAVE_PACE_MS;
    if (result < 0)
        log_change(&standing->log, LOG_ERR, "%s: cannot write %s/%s: %s; a restart would forget its commands",
                   pack, state_dir, name, strerror(-result));
}
