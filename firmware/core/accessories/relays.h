/* Four relays for the owner's own purposes. They are no part of protection. */
#pragma once

#include "common/settings/check.h"
#include "firmware/core/cycle.h"

#define RELAY_COUNT 4

/* Starts as all zeros. */
struct relays {
    bool on[RELAY_COUNT];
};

/* Refuses hours, days and levels that mean nothing for a relay's source. */
struct refusal relays_check(const struct settings *settings);

/* Sets the relays' outputs from the report. An unknown reading or an unset clock is off, inverted or not. */
void relays_step(struct relays *relays, const struct cycle *cycle, struct decisions *decisions);
