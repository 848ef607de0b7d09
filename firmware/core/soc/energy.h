/* What has passed through the pack. */
#pragma once

#include "common/pack_report.h"

struct energy {
    struct energy_totals totals;
    int32_t cycles_milli;                         /* rated capacities discharged */
    int32_t day;                                  /* that today's totals belong to, or UNKNOWN */
    float charged_wh, discharged_wh, cycle_milli; /* the parts that are not yet whole */
};

/* Charging is positive. `capacities` is the same charge, in rated capacities. */
void energy_add(struct energy *energy, float watt_hours, float capacities);
/* Another day clears today's totals. UNKNOWN changes nothing. */
void energy_set_day(struct energy *energy, int32_t day);
