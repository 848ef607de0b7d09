/* A pack's retained topics. A connection has one last will, and each of these topics must stop looking live
 * if the daemon dies, so each has a connection of its own. */
#include "daemon/mqtt/output.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/clock.h"
#include "daemon/home_assistant/discovery.h"
#include "daemon/mqtt/events.h"
#include "daemon/mqtt/link.h"
#include "daemon/pack/json.h"
#include "daemon/remote/results.h"
#include "daemon/service/service.h"

#define PACE_MS TICK_LEAST_MS
/* Unchanged state is repeated, for subscribers that judge it by its age. */
#define REPEAT_MS 10000

/* In the order of publishing: whoever sees "online" finds the values there. */
enum {
    STATE,
    MODULES,
    REMOTE,
    AVAILABILITY,
    TOPIC_COUNT,
};

static const char *const topic_names[TOPIC_COUNT] = { "state", "modules", "remote", "availability" };

struct topic {
    char name[200], client_id[200];
    char *will, *payload; /* the latest: one that could not be sent is replaced, not queued */
    bool unsent;
    unsigned session;
    uint64_t changed_ms;
    struct mqtt_link link;
};

struct view {
    struct battery *battery;
    struct mqtt_config config; /* a copy, since a reload frees the service's */
    struct topic topics[TOPIC_COUNT];
    char command_topic[200];
    struct discovery discovery;
    bool online, has_modules;
};

static char *print_and_delete(cJSON *json)
{
    char *text = json ? cJSON_PrintUnformatted(json) : NULL;

    cJSON_Delete(json);
    return text;
}

/* Takes `payload` over. It is NULL without memory, and then the will stands in for it. */
static void set_payload(struct topic *topic, char *payload, bool repeat, uint64_t now_ms)
{
    if (!payload || !topic->payload || strcmp(payload, topic->payload) != 0 || repeat) {
        topic->unsent = true;
        topic->changed_ms = now_ms;
    }
    free(topic->payload);
    topic->payload = payload;
}

static void flush(struct view *view, size_t index)
{
    struct topic *topic = &view->topics[index];
    /* An empty list needs no will, which saves most batteries a connection. */
    struct mqtt_link *link =
        index == MODULES && !view->has_modules ? &view->topics[STATE].link : &topic->link;

    if ((topic->unsent || topic->session != link->session) &&
        mqtt_link_publish(link, topic->name, topic->payload ? topic->payload : topic->will, true)) {
        topic->unsent = false;
        topic->session = link->session;
    }
}

static bool may_dial(const struct view *view, size_t index)
{
    /* One connection finds out whether the broker is there, and the others follow. */
    if (index == STATE || !mqtt_link_up(&view->topics[STATE].link))
        return index == STATE;
    return index == REMOTE ? view->battery->config.remote_control : index != MODULES || view->has_modules;
}

static void flush_all(void *user)
{
    struct view *view = user;
    bool available = view->online && mqtt_link_up(&view->topics[STATE].link);
    uint64_t now_ms = clock_now_ms();

    set_payload(&view->topics[AVAILABILITY], strdup(available ? "online" : "offline"), false, now_ms);
    for (size_t i = 0; i < TOPIC_COUNT; i++) {
        flush(view, i);
        if (!mqtt_link_up(&view->topics[i].link) && i != STATE)
            mqtt_link_tick(&view->topics[i].link, may_dial(view, i), now_ms);
    }
    mqtt_publish_events(&view->topics[STATE].link, view->battery);
    mqtt_publish_results(&view->topics[REMOTE].link, view->battery);
    /* The states follow with the next round. */
    if (discovery_flush(&view->discovery, &view->topics[STATE].link))
        for (size_t i = 0; i < AVAILABILITY; i++)
            view->topics[i].unsent = true;
}

static void on_command(void *user, const struct mosquitto_message *message)
{
    struct view *view = user;

    remote_command(view->battery, message->payload, (size_t)message->payloadlen, message->retain);
    mqtt_publish_results(&view->topics[REMOTE].link, view->battery);
}

static void on_home_assistant(void *user, const struct mosquitto_message *message)
{
    struct view *view = user;

    /* One that was retained is old, and every connection starts with an announcement anyway. */
    if (!message->retain && message->payloadlen > 0 && strcmp(message->payload, "online") == 0)
        discovery_birth(&view->discovery, clock_now_ms());
}

static void publish(void *user, bool urgent, uint64_t now_ms)
{
    struct view *view = user;
    const struct battery *battery = view->battery;
    struct topic *state = &view->topics[STATE], *modules = &view->topics[MODULES];
    bool came_or_went = view->online != battery->state.values.online;

    view->online = battery->state.values.online;
    if (urgent || !state->payload || now_ms - state->changed_ms >= PACE_MS) {
        set_payload(state, print_and_delete(pack_state_json(&battery->state)),
                    view->online && now_ms - state->changed_ms >= REPEAT_MS, now_ms);
        flush(view, STATE);
    }
    if (came_or_went || !modules->payload || now_ms - modules->changed_ms >= PACE_MS) {
        view->has_modules |= battery->modules.count > 0;
        set_payload(modules, print_and_delete(pack_modules_json(&battery->modules)), false, now_ms);
    }
    if (battery->config.remote_control)
        set_payload(&view->topics[REMOTE], print_and_delete(results_in_force_json(battery, now_ms)), false,
                    now_ms);
    flush_all(view);
}

static void tend(void *user, uint64_t now_ms)
{
    struct view *view = user;

    if (!view->battery->config.remote_control)
        mqtt_link_close(&view->topics[REMOTE].link);
    for (size_t i = 0; i < TOPIC_COUNT; i++)
        mqtt_link_tick(&view->topics[i].link, may_dial(view, i), now_ms);
    discovery_tick(&view->discovery, now_ms);
}

static char *dead_state(void)
{
    struct pack_snapshot state = { .heard_ms = TELEMETRY_NEVER, .next_expiry_ms = TELEMETRY_NEVER };

    telemetry_clear(&state.values);
    state.values.alarms = BMS_ALARM_BIT(BMS_ALARM_COMMUNICATION_LOST);
    return print_and_delete(pack_state_json(&state));
}

static void detach(void *user)
{
    struct view *view = user;

    for (size_t i = TOPIC_COUNT; i-- > 0;) {
        mqtt_link_close(&view->topics[i].link);
        free(view->topics[i].will);
        free(view->topics[i].payload);
    }
    discovery_stop(&view->discovery);
    free(view);
}

static void listen_on(struct view *view)
{
    struct mqtt_link *state = &view->topics[STATE].link, *remote = &view->topics[REMOTE].link;

    snprintf(view->command_topic, sizeof view->command_topic, "%s/%s/command", view->config.topic_prefix,
             view->battery->config.name);
    remote->subscription = view->command_topic;
    remote->on_message = on_command;
    remote->version5 = true;
    state->subscription = view->config.home_assistant ? view->config.home_assistant_status_topic : NULL;
    state->on_message = on_home_assistant;
}

static void *attach(void *self, struct battery *battery)
{
    const struct service *service = self;
    struct view *view = calloc(1, sizeof *view);
    bool complete = true;

    if (!view)
        return NULL;
    view->battery = battery;
    view->config = service->config->mqtt;
    view->topics[STATE].will = dead_state();
    view->topics[MODULES].will = strdup("[]");
    view->topics[REMOTE].will = print_and_delete(results_in_force_json(NULL, 0));
    view->topics[AVAILABILITY].will = strdup("offline");
    for (size_t i = 0; i < TOPIC_COUNT; i++) {
        struct topic *topic = &view->topics[i];
        const struct mqtt_config *config = &service->config->mqtt;

        snprintf(topic->name, sizeof topic->name, "%s/%s/%s", config->topic_prefix, battery->config.name,
                 topic_names[i]);
        snprintf(topic->client_id, sizeof topic->client_id, "%s.%s.%s", config->client_id,
                 battery->config.name, topic_names[i]);
        topic->link = (struct mqtt_link){
            .event = service->event,
            .config = &view->config,
            .owner_name = i == STATE ? battery->config.name : topic->name,
            .client_id = topic->client_id,
            .will_topic = topic->name,
            .will_payload = topic->will,
            .quiet = i != STATE,
            .on_change = flush_all,
            .user = view,
        };
        complete = complete && topic->will;
    }
    listen_on(view);
    discovery_start(&view->discovery, battery, &view->config);
    if (complete)
        return view;
    detach(view);
    return NULL;
}

static cJSON *report(const void *user)
{
    const struct view *view = user;

    for (size_t i = 0; i < TOPIC_COUNT; i++)
        if (may_dial(view, i) && !mqtt_link_up(&view->topics[i].link))
            return report_json(false, &view->topics[i].link.log);
    return report_json(true, &view->topics[STATE].link.log);
}

static bool wanted(const struct config *config)
{
    return config->mqtt.present;
}

/* Never undone: a thread that was abandoned may still be using the library. */
static void *start(struct service *service)
{
    mosquitto_lib_init();
    return service;
}

const struct output mqtt_output = {
    .name = "mqtt",
    .wanted = wanted,
    .config_offset = offsetof(struct config, mqtt),
    .config_size = sizeof(struct mqtt_config),
    .start = start,
    .attach = attach,
    .detach = detach,
    .publish = publish,
    .tend = tend,
    .report = report,
};
