/* Mode evcc: a vehicle whose Thunderstruck EVCC runs the charger, and obeys a fault loop. No contactors. */
#pragma once

#include "firmware/core/cycle.h"

/* Starts as all zeros. */
struct evcc {
    /* For the balancer: whether it may bleed, and what to use for the settings of these names. */
    bool may_balance;
    int32_t balance_min_mv, balance_gap_mv;

    uint8_t state; /* enum pack_state */
    bool stopped;  /* the loop has opened during this charge, and stays open */
    uint32_t state_ms, ending_ms, supply_low_ms, upkeep_left_ms;
};

/*
 * Reads the inputs and the report's readings and limits. The limits must be what the cells and faults allow,
 * whatever the state, and zero with CAUSE_STARTING until the first readings. Sets the report's state,
 * `connected`, and the outputs dcdc, evcc_power, evcc_loop and pump.
 */
void evcc_step(struct evcc *evcc, const struct cycle *cycle, struct decisions *decisions);
