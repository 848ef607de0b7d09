/* Bleeds the high cells in timed bursts, choosing them from readings taken with the resistors off. */
#pragma once

#include "firmware/core/cycle.h"

struct balancer {
    uint32_t phase_ms;
    uint16_t cells_bleeding; /* 0 while resting */

    /* The cell that was highest when the burst began, or PLACE_NONE once its readings are sound again. */
    uint16_t top_place;
    int32_t top_mv;  /* what it would read with its resistor off */
    int32_t lead_mv; /* of that over the mean */
    int32_t drop_mv; /* in its sense wires; UNKNOWN until the readings have settled */
};

struct balance_rule {
    bool allowed;
    int32_t min_mv, gap_mv; /* a cell is bled if it is above the first, and this far above the lowest */
};

/* Sets `bleed` and `bleed_floor_mv`. */
void balancing_step(struct balancer *balancer, const struct cycle *cycle, struct balance_rule rule,
                    struct decisions *decisions);

/*
 * A cell reads low while it is bled, by tens of millivolts, and charging would follow that reading past the
 * target. This adds the drop back to the highest cell.
 */
void balancing_correct(struct balancer *balancer, const struct measurements *measurements,
                       struct summary *pack);
