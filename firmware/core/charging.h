/* Bulk, absorption and float: how far the highest cell is to be charged, and the voltage limit that holds it.
 */
#pragma once

#include "firmware/core/protection.h"

struct charging {
    enum charge_phase phase;
    int32_t target_mv;    /* for the highest cell, in this phase */
    uint8_t target_cause; /* to name when that target lowers the current limit */
    bool at_ceiling;
    bool proved_full; /* in this cycle */
    bool tail_seen;   /* in this absorption */
    uint32_t tail_ms, absorption_ms;
    uint32_t since_full_ms;
    int32_t since_full_h;

    int32_t limit_mv;
    uint32_t limit_low_ms; /* how long the voltage limit could have been higher */
};

/* `last` holds the limits that the charger is working to. */
void charging_step(struct charging *charging, const struct cycle *cycle, const struct limits *last);

/* Why there is no more to charge, or NO_CAUSE. */
uint8_t charging_done(const struct charging *charging);

/* The pack's charge voltage limit. `blocked`: something but the target forbids charging. */
int32_t charging_limit_mv(struct charging *charging, const struct cycle *cycle, bool blocked);
