#include "daemon/commissioning/listener.h"

#include <stdio.h>

#include "common/number.h"
#include "daemon/bus/bus.h"
#include "daemon/clock.h"
#include "daemon/commissioning/survey.h"

#define TICK_MS 500

static void on_frames(void *user, const struct can_msg *frames, size_t count, uint64_t now_ms)
{
    for (size_t i = 0; i < count; i++)
        survey_add(user, &frames[i], now_ms);
}

static void listen_for(sd_event *event, struct bus *bus, uint32_t duration_ms)
{
    const uint64_t end_ms = clock_now_ms() + duration_ms;

    bus_tick(bus, clock_now_ms());
    while (bus_is_open(bus) && clock_now_ms() < end_ms) {
        const uint64_t tick_ms = clock_now_ms() + TICK_MS;

        for (uint64_t now_ms; (now_ms = clock_now_ms()) < tick_ms;) {
            const uint64_t due_ms = bus_drain(bus, now_ms);

            sd_event_run(event, ((due_ms < tick_ms ? due_ms : tick_ms) - now_ms) * 1000);
        }
        bus_tick(bus, clock_now_ms());
    }
}

cJSON *survey_bus(const char *interface, uint32_t duration_ms)
{
    struct bus_config config = { .bitrate = UNKNOWN, .restart_ms = UNKNOWN };
    struct survey *survey = survey_new();
    sd_event *event = NULL;
    struct bus *bus = survey && sd_event_new(&event) >= 0 ? bus_new(event, on_frames, survey) : NULL;
    cJSON *json = NULL;

    if (bus) {
        snprintf(config.interface, sizeof config.interface, "%s", interface);
        bus_configure(bus, &config, &(struct bus_filters){ 0 });
        bus_keep_quiet(bus);
        listen_for(event, bus, duration_ms);
        json = survey_conclude(survey);
    }
    if (json)
        cJSON_AddItemToObjectCS(json, "bus", bus_health_json(bus));
    bus_free(bus);
    sd_event_unref(event);
    survey_free(survey);
    return json;
}
