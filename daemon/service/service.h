/* The running daemon: it owns the configuration, the batteries and the outputs, and their one timer. */
#pragma once

#include "daemon/service/battery.h"
#include "daemon/service/tick.h"

struct service {
    sd_event *event;
    const char *config_path;
    struct config *config;
    struct battery *batteries[CONFIG_PACKS_MAX]; /* in the order of the file */
    size_t battery_count;
    void *outputs[SERVICE_OUTPUTS_MAX]; /* NULL where off */
    sd_event_source *timer, *after_frames;
    struct tick tick;
    unsigned loads; /* of the configuration */
};

/* Takes `config` over. Returns 0 or a negative errno; call service_stop() either way. */
int service_start(struct service *service, sd_event *event, const char *config_path, struct config *config);
/* Runs the event loop. Returns its exit status, or a negative errno. */
int service_run(struct service *service);
void service_stop(struct service *service);

/* Reads the file again and restarts only what changed. If it has errors, nothing changes. The messages are
 * logged, and returned for the caller to free; they may be NULL. */
bool service_reload(struct service *service, char **ret_messages);

/* Call after changing a battery's `due_ms`. */
void service_schedule(struct service *service);

/* Lets the tick share the wake-up that brought them. */
void service_frames_came(struct service *service, uint64_t now_ms);

/* NULL if there is none of that name. */
struct battery *service_find_battery(const struct service *service, const char *name);
