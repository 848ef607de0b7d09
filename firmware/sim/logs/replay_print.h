#pragma once

#include "firmware/core/measurements.h"

/* One JSON object: each channel's latest sample in those of `modules` (bit n: module n) that have any. */
void replay_print(const struct measurements *measurements, uint64_t modules, uint64_t faults,
                  const uint16_t places[FAULT_COUNT]);
