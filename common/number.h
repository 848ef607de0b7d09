#pragma once

#include <stdbool.h>
#include <stdint.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

/* A quantity that was never measured, or is too old. Test with known() before any arithmetic. */
#define UNKNOWN INT32_MIN

static inline bool known(int32_t value)
{
    return value != UNKNOWN;
}

static inline int32_t min32(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

static inline int32_t max32(int32_t a, int32_t b)
{
    return a > b ? a : b;
}

static inline int32_t abs32(int32_t value)
{
    return value < 0 ? -value : value;
}

/* Takes a wide value, so that a product can be saturated before it is narrowed. */
static inline int32_t clamp32(int64_t value, int32_t low, int32_t high)
{
    if (value < low)
        return low;
    return value > high ? high : (int32_t)value;
}

/* To the nearest, halves away from zero. The divisor is positive. */
static inline int64_t divide_rounded(int64_t dividend, int64_t divisor)
{
    return (dividend + (dividend < 0 ? -divisor : divisor) / 2) / divisor;
}

/* The straight line from (x0, y0) to (x1, y1), level beyond both. With x0 >= x1 it is a step up to x0. */
static inline int32_t interpolate(int32_t x, int32_t x0, int32_t y0, int32_t x1, int32_t y1)
{
    if (x <= x0)
        return y0;
    if (x >= x1)
        return y1;
    return (int32_t)(y0 + ((int64_t)y1 - y0) * ((int64_t)x - x0) / ((int64_t)x1 - x0));
}
