/* Traces what changes in the controller's report: its state, its faults and what limits each current. */
#pragma once

#include "common/pack_report.h"
#include "firmware/sim/terminals.h"

struct watch {
    uint64_t faults;
    uint8_t state, charge_cause, discharge_cause;
};

#define WATCH_START                                                                                          \
    ((struct watch){ .state = UINT8_MAX, .charge_cause = UINT8_MAX, .discharge_cause = UINT8_MAX })

void watch_step(struct watch *watch, struct world *world, const struct pack_report *report);
/* The whole report, for a probe. */
void watch_trace_report(struct world *world, const struct pack_report *report);
