#include "daemon/service/service.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <systemd/sd-daemon.h>

#include "daemon/clock.h"

void service_schedule(struct service *service)
{
    uint64_t next_ms = service->tick.latest_ms;

    for (size_t i = 0; i < service->battery_count; i++)
        if (service->batteries[i]->due_ms < next_ms)
            next_ms = service->batteries[i]->due_ms;
    sd_event_source_set_time(service->timer, next_ms * 1000);
    sd_event_source_set_enabled(service->timer, SD_EVENT_ONESHOT);
}

void service_frames_came(struct service *service, uint64_t now_ms)
{
    service->tick.frames_came = true;
    /* Not from here, since a tick may close the bus that is being read. */
    if (tick_due(&service->tick, now_ms))
        sd_event_source_set_enabled(service->after_frames, SD_EVENT_ONESHOT);
}

static void run_tick(struct service *service, uint64_t now_ms)
{
    for (size_t i = 0; i < service->battery_count; i++)
        battery_tick(service->batteries[i], now_ms);
    for (size_t i = 0; outputs[i]; i++)
        if (service->outputs[i] && outputs[i]->tick)
            outputs[i]->tick(service->outputs[i], now_ms);
    tick_done(&service->tick, now_ms);
}

static int do_what_is_due(sd_event_source *source, void *user)
{
    struct service *service = user;
    uint64_t now_ms = clock_now_ms();

    (void)source;
    if (tick_due(&service->tick, now_ms))
        run_tick(service, now_ms);
    for (size_t i = 0; i < service->battery_count; i++) {
        if (now_ms >= service->batteries[i]->due_ms) {
            battery_refresh(service->batteries[i], now_ms);
            tick_stop_waiting(&service->tick);
        }
    }
    service_schedule(service);
    return 0;
}

static int on_timer(sd_event_source *source, uint64_t usec, void *user)
{
    (void)usec;
    return do_what_is_due(source, user);
}

static void detach(struct battery *battery, size_t output)
{
    if (battery->views[output])
        outputs[output]->detach(battery->views[output]);
    battery->views[output] = NULL;
}

static void stop_output(struct service *service, size_t output)
{
    for (size_t i = 0; i < service->battery_count; i++)
        detach(service->batteries[i], output);
    if (service->outputs[output] && outputs[output]->stop)
        outputs[output]->stop(service->outputs[output]);
    service->outputs[output] = NULL;
}

static bool start_output(struct service *service, size_t output)
{
    const struct output *type = outputs[output];

    if (!service->outputs[output])
        service->outputs[output] = type->start ? type->start(service) : service;
    if (!service->outputs[output])
        return false;
    for (size_t i = 0; type->attach && i < service->battery_count; i++) {
        struct battery *battery = service->batteries[i];

        if (type->hides_members && battery->config.member_of[0]) {
            detach(battery, output);
            continue;
        }
        if (!battery->views[output])
            battery->views[output] = type->attach(service->outputs[output], battery);
        if (!battery->views[output])
            return false;
    }
    return true;
}

static void remove_battery(struct battery *battery)
{
    for (size_t output = 0; outputs[output]; output++)
        detach(battery, output);
    battery_free(battery);
}

static bool replace_batteries(struct service *service)
{
    const struct config *config = service->config;
    struct battery *kept[CONFIG_PACKS_MAX] = { 0 };
    bool complete = true;

    for (size_t i = 0; i < service->battery_count; i++) {
        size_t place = 0;

        while (place < config->pack_count && !battery_matches(service->batteries[i], &config->packs[place]))
            place++;
        if (place < config->pack_count)
            kept[place] = service->batteries[i];
        else
            remove_battery(service->batteries[i]);
    }
    service->battery_count = 0;
    for (size_t i = 0; i < config->pack_count; i++) {
        struct battery *battery = kept[i] ? kept[i] : battery_new(service, &config->packs[i]);

        if (!battery || (kept[i] && !battery_configure(battery, &config->packs[i])))
            complete = false;
        if (battery)
            service->batteries[service->battery_count++] = battery;
    }
    return complete;
}

static bool section_changed(const struct output *output, const struct config *old, const struct config *new)
{
    return memcmp((const char *)old + output->config_offset, (const char *)new + output->config_offset,
                  output->config_size) != 0;
}

/* False without memory. */
static bool apply(struct service *service, struct config *config)
{
    for (size_t i = 0; service->config && outputs[i]; i++)
        if (!outputs[i]->wanted(config) || section_changed(outputs[i], service->config, config))
            stop_output(service, i);
    free(service->config);
    service->config = config;
    service->loads++;
    if (!replace_batteries(service))
        return false;
    for (size_t i = 0; outputs[i]; i++)
        if (outputs[i]->wanted(config) && !start_output(service, i))
            return false;
    return true;
}

int service_start(struct service *service, sd_event *event, const char *config_path, struct config *config)
{
    *service = (struct service){ .event = event, .config_path = config_path };
    if (!apply(service, config))
        return -ENOMEM;
    int result = sd_event_add_time(event, &service->timer, CLOCK_MONOTONIC, 0, 1, on_timer, service);

    if (result >= 0)
        result = sd_event_add_defer(event, &service->after_frames, do_what_is_due, service);
    /* After the process was stopped, old values must expire before any question that waited is answered. */
    return result < 0 ? result : sd_event_source_set_priority(service->timer, SD_EVENT_PRIORITY_IMPORTANT);
}

/* Returns how long the event loop may wait. */
static uint64_t drain_buses(struct service *service)
{
    const uint64_t now_ms = clock_now_ms();
    uint64_t next_ms = BUS_NEVER;

    for (size_t i = 0; i < service->battery_count; i++) {
        const uint64_t due_ms = bus_drain(service->batteries[i]->bus, now_ms);

        next_ms = due_ms < next_ms ? due_ms : next_ms;
    }
    return next_ms == BUS_NEVER ? UINT64_MAX : (next_ms - now_ms) * 1000;
}

int service_run(struct service *service)
{
    int result = 0, status = 0;

    while (result >= 0 && sd_event_get_state(service->event) != SD_EVENT_FINISHED)
        result = sd_event_run(service->event, drain_buses(service));
    if (result >= 0)
        result = sd_event_get_exit_code(service->event, &status);
    return result < 0 ? result : status;
}

void service_stop(struct service *service)
{
    /* Batteries first, since their talkers may still owe an answer on the control socket. */
    while (service->battery_count)
        remove_battery(service->batteries[--service->battery_count]);
    for (size_t i = 0; outputs[i]; i++)
        stop_output(service, i);
    sd_event_source_disable_unref(service->timer);
    sd_event_source_disable_unref(service->after_frames);
    free(service->config);
}

static struct config *load_again(const struct service *service, char **ret_messages)
{
    const struct daemon_config *running = &service->config->daemon;
    size_t size;
    FILE *messages = open_memstream(ret_messages, &size);

    if (!messages)
        return NULL;
    struct config *config = config_load(service->config_path, messages);

    if (config && strcmp(config->daemon.state_dir, running->state_dir) != 0) {
        fprintf(messages, "%s: warning: state_dir changes at the next start\n", service->config_path);
        memcpy(config->daemon.state_dir, running->state_dir, sizeof running->state_dir);
    }
    fclose(messages);
    return config;
}

bool service_reload(struct service *service, char **ret_messages)
{
    *ret_messages = NULL;
    sd_notify(false, "RELOADING=1");
    struct config *config = load_again(service, ret_messages);

    for (const char *line = *ret_messages; line && *line; line += strcspn(line, "\n") + 1)
        log_line(config ? LOG_WARNING : LOG_ERR, "%.*s", (int)strcspn(line, "\n"), line);
    if (!config) {
        log_line(LOG_ERR, "reload failed; keeping the old configuration");
        sd_notify(false, "READY=1\nSTATUS=The ini file has errors; still using the one from before");
        return false;
    }
    if (!apply(service, config)) {
        log_line(LOG_CRIT, "out of memory");
        sd_event_exit(service->event, EXIT_FAILURE);
        return false;
    }
    log_line(LOG_NOTICE, "reloaded %s", service->config_path);
    sd_notify(false, "READY=1\nSTATUS=");
    return true;
}

struct battery *service_find_battery(const struct service *service, const char *name)
{
    for (size_t i = 0; i < service->battery_count; i++)
        if (strcasecmp(service->batteries[i]->config.name, name) == 0)
            return service->batteries[i];
    return NULL;
}
