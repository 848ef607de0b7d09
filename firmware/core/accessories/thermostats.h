/* The pack's heater and cooler. */
#pragma once

#include "firmware/core/cycle.h"

/* Sets both outputs. Their last values give the hysteresis. */
void thermostats_step(const struct cycle *cycle, struct decisions *decisions);
