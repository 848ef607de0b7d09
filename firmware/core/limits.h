/* The current limits: they taper with voltage and temperature, fall at once and rise slowly. */
#pragma once

#include "firmware/core/charging.h"

/* A limit, and what set it. */
struct cap {
    int32_t ma;
    uint8_t cause;
};

struct direction {
    struct cap limit;
    /* The same but for the voltage taper: all that a device which hears no limits can be held to. */
    int32_t untapered_ma;
    int64_t risen_ua; /* finer than the limit, so that a slow rise adds up */
    bool started;
};

/* What the cells can take and give now, whether or not the pack is connected. */
struct limiter {
    struct direction charge, discharge;
    bool empty; /* mode ess: the lowest cell has reached its floor, and has not yet recovered */
};

void limits_step(struct limiter *limiter, const struct cycle *cycle, const struct charging *charging,
                 const struct verdict *verdict);

void limits_write(struct limits *limits, struct cap charge, struct cap discharge);
