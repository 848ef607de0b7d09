/* Calibrates what the current sensor reads when nothing flows. The caller sees to it that nothing does. */
#pragma once

#include "common/settings/settings.h"
#include "firmware/core/measurements.h"

/* Starts as zeros. */
struct current_zero {
    int32_t sums[2], firsts[2];
    uint16_t count;
};

enum zero_result {
    ZERO_BUSY,
    ZERO_DONE,
    ZERO_NO_READING,
    ZERO_CURRENT_FLOWS, /* the reading moves, or is too far from 0 to be an offset */
};

/* Call once a cycle, for two seconds, while it is busy. Only with ZERO_DONE has it changed `stored`. */
enum zero_result current_zero_step(struct current_zero *zero, const struct settings *effective,
                                   const struct measurements *measurements, struct settings *stored);
