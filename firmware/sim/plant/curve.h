/* A chemistry's resting voltage against its charge, from 0 for empty to 1 for full, and past both ends. */
#pragma once

#include <stdint.h>

struct curve_point {
    double charge, mv;
};

struct curve {
    const struct curve_point *points;
    unsigned count;
    /* Of a cell of 1 Ah at 25 degrees C: at once, and what builds up in `relax_s`. */
    double ohm_ah, relax_ohm_ah, relax_s;
    double usual_mv;
};

const struct curve *curve_of(int32_t chemistry);
/* `segment` remembers where the last look-up ended. It starts as 0. */
double curve_mv(const struct curve *curve, double charge, unsigned *segment);
double curve_charge(const struct curve *curve, double mv);
