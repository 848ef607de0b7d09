/* Compares the readings with the configured and the hard limits. Keeps no state. */
#pragma once

#include "firmware/core/cycle.h"
#include "firmware/core/findings.h"

/* The currents that a charger and a load were last told to keep to; UNKNOWN where none is enforced. */
struct allowance {
    int32_t charge_ma, discharge_ma;
};

/*
 * After contactors_find(), whose findings it reads. `running_ms` is the time since the drivers started:
 * before their first readings are due, none is missing.
 */
void hazards_find(const struct cycle *cycle, struct allowance allowance, uint32_t running_ms,
                  struct findings *findings);
