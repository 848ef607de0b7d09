/* The analogue gauges for state of charge and current. */
#pragma once

#include "firmware/core/cycle.h"

#define GAUGE_POINTS 5

/* Sets both gauges' outputs from the report. With no reading, a gauge gets no drive. */
void gauges_step(const struct cycle *cycle, struct decisions *decisions);

/* The duty for a needle position in 0.01 %. Inner points may be UNKNOWN, and are then left out. */
uint8_t gauge_level(const int32_t levels[GAUGE_POINTS], int32_t position_cpct);
