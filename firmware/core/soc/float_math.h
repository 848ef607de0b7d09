/* What the estimators need of floating point. The smallest chip has neither an FPU nor room for libm. */
#pragma once

#include <stdint.h>

#define SECONDS_PER_HOUR 3600.0F
#define HOURS_PER_SECOND (1 / SECONDS_PER_HOUR) /* a division costs as much as four products */

static inline float absolute(float x)
{
    return __builtin_fabsf(x);
}

static inline float squared(float x)
{
    return x * x;
}

/* A NaN gives `low`. */
float limited(float x, float low, float high);
/* e to the power of -x, for x >= 0: within 2 % up to 1, and within 0.03 beyond. */
float decay(float x);
/* e to the power of x: within 4 % from -4.5 to 4.5. */
float exponential(float x);
float square_root(float x);
/* The nearest integer, saturated, and never UNKNOWN. */
int32_t rounded(float x);
float from_milli(int32_t value);
/* Moves `*mean` towards `value` as a first-order lag does in that many time constants. */
void smooth(float *mean, float value, float time_constants);
