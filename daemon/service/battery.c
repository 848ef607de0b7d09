#include "daemon/service/battery.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/bank/bank.h"
#include "daemon/clock.h"
#include "daemon/controller/peer.h"
#include "daemon/events/event_log.h"
#include "daemon/pack/json.h"
#include "daemon/pack/readings.h"
#include "daemon/service/service.h"

/* A battery sends its frames in a burst. Publishing after the first would show it online with nothing known.
 */
#define SETTLE_MS 250
/* And they grow old one by one, a few milliseconds apart. */
#define EXPIRY_SLACK_MS 50

_Static_assert(PACK_FILTERS_MAX + TALKERS_MAX <= BUS_FILTERS_MAX, "every filter must fit");

enum occasion {
    ON_NEWS,   /* published if it is urgent */
    ON_RESULT, /* of a remote command: always urgent */
    ON_TICK,
};

static uint64_t next_due_ms(const struct pack_snapshot *state)
{
    return state->next_expiry_ms == TELEMETRY_NEVER ? TELEMETRY_NEVER
                                                    : state->next_expiry_ms + EXPIRY_SLACK_MS;
}

static void read_and_publish(struct battery *battery, enum occasion occasion, uint64_t now_ms);
static void tell_bank(const struct battery *battery, uint64_t now_ms);

static void on_frames(void *user, const struct can_msg *frames, size_t count, uint64_t now_ms)
{
    struct battery *battery = user;
    bool urgent = false;

    /* A tick at the start of a burst would publish the one before. */
    if (!bus_burst_begins(battery->bus))
        service_frames_came(battery->service, now_ms);
    if (battery->bank) {
        bank_inverter_receive(battery, frames, count, now_ms);
        return;
    }
    for (size_t i = 0; i < count; i++)
        urgent |= pack_model_receive(battery->model, &frames[i], now_ms) == PACK_NEWS_URGENT;
    for (size_t t = 0; talkers[t]; t++)
        for (size_t i = 0; battery->talkers[t] && talkers[t]->receive && i < count; i++)
            talkers[t]->receive(battery->talkers[t], battery, &frames[i], now_ms);
    if (remote_receive(battery, frames, count, now_ms)) {
        read_and_publish(battery, ON_RESULT, now_ms);
        tell_bank(battery, now_ms);
    }
    if (!urgent || battery->settling)
        return;
    if (battery->state.values.online) {
        battery_refresh(battery, now_ms);
    } else {
        battery->settling = true;
        battery->due_ms = now_ms + SETTLE_MS;
    }
    service_schedule(battery->service);
}

static void stop_talkers(struct battery *battery)
{
    for (size_t i = 0; talkers[i]; i++) {
        if (battery->talkers[i] && talkers[i]->stop)
            talkers[i]->stop(battery->talkers[i]);
        free(battery->talkers[i]);
        battery->talkers[i] = NULL;
    }
}

bool battery_configure(struct battery *battery, const struct pack_config *config)
{
    struct pack_options options = config_pack_options(config);
    struct pack_filter wanted[PACK_FILTERS_MAX];
    struct bus_filters filters = { .count = pack_filters(&options, wanted) };

    for (size_t i = 0; i < filters.count; i++)
        filters.filter[i] = (struct can_filter){ wanted[i].id, wanted[i].mask };
    stop_talkers(battery);
    battery->config = *config;
    pack_model_set_options(battery->model, &options);
    for (size_t i = 0; talkers[i]; i++) {
        if (!talkers[i]->wanted(config))
            continue;
        battery->talkers[i] = calloc(1, talkers[i]->size ? talkers[i]->size : 1);
        if (!battery->talkers[i])
            return false;
        if (talkers[i]->filter.can_mask)
            filters.filter[filters.count++] = talkers[i]->filter;
    }
    remote_configured(battery);
    /* A bank's bus has only an inverter on it. */
    bus_configure(battery->bus, &config->bus,
                  config->bank.member_count ? &(struct bus_filters){ 0 } : &filters);
    return !config->bank.member_count || bank_configure(battery);
}

struct battery *battery_new(struct service *service, const struct pack_config *config)
{
    struct pack_options options = config_pack_options(config);
    struct battery *battery = calloc(1, sizeof *battery);
    uint64_t now_ms = clock_now_ms();

    if (!battery)
        return NULL;
    battery->service = service;
    battery->config = *config;
    remote_start(battery, now_ms);
    energy_count_start(battery);
    battery->model = pack_model_new(&options, now_ms);
    battery->bus = bus_new(service->event, on_frames, battery);
    battery->events = event_log_open(service->config->daemon.state_dir, config->name);
    if (!battery->model || !battery->bus || !battery->events || !battery_configure(battery, config)) {
        battery_free(battery);
        return NULL;
    }
    pack_model_read(battery->model, now_ms, &battery->state, &battery->modules);
    battery->due_ms = next_due_ms(&battery->state);
    return battery;
}

void battery_free(struct battery *battery)
{
    stop_talkers(battery);
    remote_stop(battery, clock_now_ms());
    energy_count_stop(battery);
    bank_free(battery->bank);
    bus_free(battery->bus);
    pack_model_free(battery->model);
    event_log_free(battery->events);
    free(battery);
}

bool battery_matches(const struct battery *battery, const struct pack_config *config)
{
    const struct pack_config *now = &battery->config;

    return strcmp(now->name, config->name) == 0 && strcmp(now->bus.interface, config->bus.interface) == 0 &&
           now->device_instance == config->device_instance &&
           memcmp(now->bank.members, config->bank.members, sizeof now->bank.members) == 0;
}

static const char *list_alarms(uint32_t mask, char *text, size_t size)
{
    text[0] = '\0';
    for (unsigned alarm = 0; alarm < BMS_ALARM_COUNT; alarm++)
        if (mask & BMS_ALARM_BIT(alarm))
            snprintf(text + strlen(text), size - strlen(text), "%s%s", text[0] ? ", " : "",
                     alarm_table[alarm].name);
    return text[0] ? text : "none";
}

static void log_news(struct battery *battery)
{
    const struct telemetry *values = &battery->state.values;
    const char *name = battery->config.name;
    char alarms[180], warnings[180];

    if (!values->online) {
        log_change(&battery->presence_log, LOG_WARNING, "%s: offline, no data for %g s", name,
                   battery->config.timeout_ms / 1000.0);
        return;
    }
    log_change(&battery->presence_log, LOG_NOTICE, "%s: online", name);
    if (values->alarms || values->warnings || battery->alarm_log.latest[0])
        log_change(&battery->alarm_log, values->alarms ? LOG_WARNING : LOG_NOTICE,
                   "%s: alarms: %s; warnings: %s", name, list_alarms(values->alarms, alarms, sizeof alarms),
                   list_alarms(values->warnings, warnings, sizeof warnings));
}

/* Returns whether there is something urgent that the two states do not show. */
static bool read_state(struct battery *battery, uint64_t now_ms)
{
    bool urgent = false;

    if (battery->bank)
        urgent = bank_read(battery, now_ms);
    else
        pack_model_read(battery->model, now_ms, &battery->state, &battery->modules);
    energy_count_step(battery, now_ms);
    return urgent;
}

static void read_and_publish(struct battery *battery, enum occasion occasion, uint64_t now_ms)
{
    if (battery->settling && now_ms < battery->due_ms)
        return;
    struct pack_snapshot before = battery->state;
    bool urgent = read_state(battery, now_ms) || occasion == ON_RESULT;

    battery->settling = false;
    battery->due_ms = next_due_ms(&battery->state);
    urgent |= pack_state_urgent(&before, &battery->state);

    for (size_t i = 0; outputs[i] && (urgent || occasion == ON_TICK); i++)
        if (battery->views[i] && outputs[i]->publish)
            outputs[i]->publish(battery->views[i], urgent, now_ms);
    if (urgent || battery->presence_log.held_back || battery->alarm_log.held_back)
        log_news(battery);
    if (battery->state.advice)
        log_change(&battery->advice_log, LOG_WARNING, "%s: %s", battery->config.name, battery->state.advice);
}

/* On a tick the banks come after their members anyway. */
static void tell_bank(const struct battery *battery, uint64_t now_ms)
{
    struct battery *bank = service_find_battery(battery->service, battery->config.member_of);

    if (bank)
        read_and_publish(bank, ON_NEWS, now_ms);
}

void battery_refresh(struct battery *battery, uint64_t now_ms)
{
    read_and_publish(battery, ON_NEWS, now_ms);
    tell_bank(battery, now_ms);
}

void battery_tick(struct battery *battery, uint64_t now_ms)
{
    bool was_open = bus_is_open(battery->bus);

    if (battery->config.bus.interface[0])
        bus_tick(battery->bus, now_ms);
    /* They listen for a second first, so that a device which is already right is left alone. */
    for (size_t i = 0; talkers[i] && was_open && bus_is_open(battery->bus); i++)
        if (battery->talkers[i] && talkers[i]->tick)
            talkers[i]->tick(battery->talkers[i], battery, now_ms);
    peer_tick(battery, now_ms);
    remote_tick(battery, now_ms);
    read_and_publish(battery, ON_TICK, now_ms);
    for (size_t i = 0; outputs[i]; i++)
        if (battery->views[i] && outputs[i]->tend)
            outputs[i]->tend(battery->views[i], now_ms);
}

const char *battery_label(const struct battery *battery)
{
    return battery->config.label[0] ? battery->config.label : battery->config.name;
}

cJSON *report_json(bool up, const struct log_subject *log)
{
    cJSON *json = cJSON_CreateObject();

    cJSON_AddBoolToObject(json, "up", up);
    cJSON_AddStringToObject(json, "detail", log->latest[0] ? log->latest : "starting");
    return json;
}

cJSON *battery_status_json(const struct battery *battery, uint64_t now_ms)
{
    cJSON *json = cJSON_CreateObject();

    if (!json)
        return NULL;
    cJSON_AddStringToObject(json, "name", battery->config.name);
    cJSON_AddStringToObject(json, "label", battery_label(battery));
    if (battery->state.heard_ms == TELEMETRY_NEVER)
        cJSON_AddNullToObject(json, "age_s");
    else
        cJSON_AddNumberToObject(json, "age_s", (double)(now_ms - battery->state.heard_ms) / 1000);
    cJSON_AddItemToObjectCS(json, "state", pack_state_json(&battery->state));
    cJSON_AddItemToObjectCS(json, "modules", pack_modules_json(&battery->modules));
    cJSON_AddItemToObjectCS(json, "bus", bus_health_json(battery->bus));
    cJSON *links = cJSON_AddObjectToObject(json, "links");

    if (links && battery->bank)
        bank_add_reports(battery, links);
    for (size_t i = 0; links && talkers[i]; i++)
        if (battery->talkers[i] && talkers[i]->report)
            cJSON_AddItemToObjectCS(links, talkers[i]->name, talkers[i]->report(battery->talkers[i]));
    for (size_t i = 0; links && outputs[i]; i++)
        if (battery->views[i] && outputs[i]->report)
            cJSON_AddItemToObjectCS(links, outputs[i]->name, outputs[i]->report(battery->views[i]));
    return json;
}
