/* Bleeds the high cells in timed bursts, choosing them from readings taken with the resistors off. */
#pragma once

#include "firmware/core/cycle.h"

struct balancer {
    uint32_t phase_ms;
    uint16_t cells_bleeding; /* 0 while resting */
};

struct balance_rule {
    bool allowed;
    int32_t min_mv, gap_mv; /* a cell is bled if it is above the first, and this far above the lowest */
};

/* Sets `bleed` and `bleed_floor_mv`. */
void balancing_step(struct balancer *balancer, const struct cycle *cycle, struct balance_rule rule,
                    struct decisions *decisions);
