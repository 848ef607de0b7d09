/* What limits or blocks a pack now, in plain words, and what would clear it. No I/O. */
#pragma once

#include "daemon/events/event_log.h"
#include "daemon/pack/model.h"

struct why_facts {
    const struct pack_snapshot *state;
    const struct settings *settings; /* effective; NULL if they could not be read */
    const struct event_log *events;
    bool is_bank;
};

/*
 * { summary, faults: [{ name, warning, latched, text, remedy }], charge: { limit_a, reason, text, remedy },
 *   discharge: { the same } }. A remedy may be null, and so may the limits.
 */
cJSON *why_json(const struct why_facts *facts);
