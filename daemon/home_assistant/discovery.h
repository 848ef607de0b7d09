/* Keeps a battery's retained discovery message true. What was announced is kept in the state directory, so
 * that whatever is gone after a restart can be taken back. */
#pragma once

#include "daemon/home_assistant/inventory.h"
#include "daemon/mqtt/link.h"

#define DISCOVERY_TOPIC_SIZE 320

struct discovery {
    struct battery *battery;
    const struct mqtt_config *config;
    char topic[DISCOVERY_TOPIC_SIZE];
    struct inventory inventory;
    cJSON *announced; /* the platform of each component, by its key */
    bool due, unsaved, answers_birth;
    unsigned session, swept_session, swept_loads;
    uint64_t offline_ms, birth_due_ms, birth_after_ms;
    struct log_subject log;
};

void discovery_start(struct discovery *discovery, struct battery *battery, const struct mqtt_config *config);
void discovery_stop(struct discovery *discovery);

/* Home Assistant has started. */
void discovery_birth(struct discovery *discovery, uint64_t now_ms);
/* Once a second. */
void discovery_tick(struct discovery *discovery, uint64_t now_ms);
/* Sends what the link takes. True when a birth message has just been answered, and the states should follow.
 */
bool discovery_flush(struct discovery *discovery, struct mqtt_link *link);
