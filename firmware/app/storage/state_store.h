/* What the controller keeps in STORE_STATE. A power cut gives no warning, so it is stored as it changes. */
#pragma once

#include "firmware/app/storage/journal.h"
#include "firmware/core/core.h"

struct kept_state {
    int32_t boot_count;
    int32_t utc_offset_min;
    int32_t soc_outdated; /* the store filled up while the pack was connected, and could not be erased */
    int32_t stop_s;       /* see asked_stop_s() */
    struct core_retained core;
};

struct state_store {
    struct journal journal;
    struct kept_state kept; /* as stored, or being stored */
    bool has_core, wanted, writing, failed;
    /* When `kept` was taken: */
    bool connected;
    uint64_t latched;
    int32_t soc_cpct;
    uint32_t taken_s;
    uint8_t stride; /* how many times longer than usual to wait for the next routine record */
};

void state_store_open(struct state_store *store, const struct board *board);
/* Once a cycle: whether it is time for state_store_take(). Setting `wanted` makes it so. */
bool state_store_due(const struct state_store *store, const struct decisions *decisions, uint32_t uptime_s);
/* Starts storing this, unless it is what is stored. `state->core` counts only with `has_core`. */
void state_store_take(struct state_store *store, const struct kept_state *state, bool has_core,
                      const struct decisions *decisions, uint32_t uptime_s);
/* While `writing`, and the store is idle. */
void state_store_write(struct state_store *store, bool may_erase);
