/* What the pack should be doing, by its mode, its inputs and its faults. */
#pragma once

#include "firmware/core/protection.h"

/* An empty pack closes now and then in case a charger is there, and opens again if none is. */
struct recovery {
    bool empty;
    uint32_t wait_ms;  /* until it may close again */
    uint32_t trial_ms; /* closed, and not being charged */
};

struct demand {
    enum pack_state state;           /* while in use; otherwise what to show */
    bool in_use;                     /* connect the pack */
    bool close;                      /* that needs the contactors: all but a direct charger does */
    uint8_t no_charge, no_discharge; /* the cause, or NO_CAUSE */
};

/* What the demand depends on, beside the cycle. */
struct circumstances {
    struct verdict verdict;
    bool connected, closed; /* as last decided */
    uint8_t charged;        /* why a vehicle has no more to charge, or NO_CAUSE */
    bool reset;
};

/* For modes ev and ess. */
struct demand demand_step(struct recovery *recovery, const struct cycle *cycle,
                          const struct circumstances *now);

/* A vehicle with its key off and its plug out. */
bool vehicle_at_rest(const struct cycle *cycle);
