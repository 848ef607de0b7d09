/* The rates at which real devices talk. A divider that gives any other is the firmware's mistake. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

bool serial_rate_is_usual(uint32_t baud);
/* Returns what is wrong with a CAN bit of this many quanta, sampled after `sample_quanta`; or NULL. */
const char *can_timing_problem(uint32_t bits_per_s, unsigned quanta, unsigned sample_quanta);
