/* The invariants. They are judged from the plant, the pins and the bus, wherever those can show them. */
#pragma once

#include "firmware/sim/simulation.h"
#include "tests/scenario/property/invent.h"

/* How often each invariant had something to judge, so that a run that proved nothing shows. */
struct tally {
    uint64_t closings, hard_limits, charge_bans, silences, zero_limits, changes;
};

enum hazard {
    HAZARD_HARD_LIMIT,
    HAZARD_NO_CHARGING,
    HAZARD_BLIND,
    HAZARD_COUNT
};

struct judge {
    struct simulation *simulation;
    const struct invention *invention;
    struct tally *tally;
    struct settings settings;                /* as last seen stored */
    int32_t charge_max_ma, discharge_max_ma; /* in the round before */
    bool positive_was_on;
    uint32_t conducted_ms; /* of the precharge path, in this attempt */
    double conducted_a;    /* at the last of those */
    size_t events_seen;
    uint32_t undisturbed_ms;  /* since the scenario's last event */
    uint32_t modules_well_ms; /* since a module was last silent or reset, or the controller off */
    uint32_t bus_well_ms;
    uint32_t lasted_ms[HAZARD_COUNT];
    uint32_t harmful_charge_ms;
    int32_t charge_limit_da; /* the last in 0x351 */
    const char *broken;      /* the first invariant that was */
};

void judge_start(struct judge *judge, struct simulation *simulation, const struct invention *invention,
                 struct tally *tally);
/* After every millisecond. */
void judge_step(struct judge *judge);
