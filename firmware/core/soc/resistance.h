/*
 * Each cell's resistance, from how its voltage moves between two steady currents. Cells are sampled at other
 * moments than the current, so only a current that has been steady for several scans can be paired with them.
 */
#pragma once

#include "firmware/core/cycle.h"

struct resistance {
    struct {
        uint16_t before_mv; /* 0: none */
        uint16_t uohm;      /* 0: not yet measured */
    } cells[MODULES_MAX][MODULE_CELLS_MAX];
    int32_t steady_ma, before_ma, before_mean_mv;
    uint32_t steady_ms, before_age_ms;
    bool has_before;
    uint8_t steps;
    uint16_t weakest_uohm, weakest_place;
};

/* Every cycle. The struct starts as zeros. */
void resistance_step(struct resistance *resistance, const struct cycle *cycle);
