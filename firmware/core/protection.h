/* Turns findings into faults: delays, latches, and what the faults together forbid. */
#pragma once

#include "firmware/core/cycle.h"
#include "firmware/core/findings.h"

struct protection {
    uint64_t active;
    uint64_t latched;
    uint64_t latched_hard; /* of those, the ones that only a reset clears */
    uint64_t timing;       /* inactive, with a delay under way */
    /* While inactive, how long its cause has lasted. While active, how long that has been gone. */
    uint16_t timers_ms[FAULT_COUNT];
    uint16_t places[FAULT_COUNT];
};

enum release {
    RELEASE_NOTHING,
    RELEASE_KEY_OFF, /* a vehicle at rest: drops the latches but for the hard ones */
    RELEASE_RESET,   /* drops every latch whose cause has gone */
};

#define NO_CAUSE CAUSE_MAXIMUM

struct verdict {
    enum fault_reaction reaction; /* the most severe */
    /* Each is the fault that forbids this, or NO_CAUSE. */
    uint8_t no_charge, no_discharge, no_close;
};

/* `connected`: the pack is in use, so that a fault now takes it out of use. */
struct verdict protection_step(struct protection *protection, const struct cycle *cycle,
                               const struct findings *findings, bool connected, enum release release);
