/* Counts the energy in and out of a battery that has no counters of its own. */
#pragma once

#include "common/telemetry.h"
#include "daemon/log.h"

struct battery;

/* Starts as zeros. Each pair is charged, then discharged. */
struct energy_count {
    double counted_wh[2];
    int32_t shown_wh[2];
    bool needed, has_own;
    bool measuring;
    double power_w;
    uint64_t measured_ms, measuring_from_ms, saved_ms;
    struct log_subject log;
};

void energy_count_start(struct battery *battery);
/* After each reading of the battery: counts, and fills the totals in. */
void energy_count_step(struct battery *battery, uint64_t now_ms);
void energy_count_stop(struct battery *battery);
