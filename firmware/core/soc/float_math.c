#include "firmware/core/soc/float_math.h"

/* Each operation is a library call, so a copy at every use costs flash and gains nothing. */
#if defined(__SOFTFP__)
#define SHARED __attribute__((noinline))
#else
#define SHARED
#endif

SHARED float limited(float x, float low, float high)
{
    if (x > high)
        return high;
    return x > low ? x : low;
}

/* e to the power of x, less 1. Kept apart so that a small x loses no precision. */
SHARED static float growth(float x)
{
    x = limited(x, 0, 1e6F);
    return x * (1 + x * (0.5F + x * (1.0F / 6)));
}

/* In 256 steps, which needs no division. */
float exponential(float x)
{
    x = 1 + x * (1.0F / 256);
    for (unsigned i = 0; i < 8; i++)
        x *= x;
    return x;
}

float decay(float x)
{
    return 1 / (1 + growth(x));
}

void smooth(float *mean, float value, float time_constants)
{
    const float grown = growth(time_constants);

    *mean += (value - *mean) * grown / (1 + grown);
}

float square_root(float x)
{
    union {
        float value;
        uint32_t bits;
    } root = { limited(x, 1e-20F, 1e20F) };

    /* Halving the exponent comes within 6 %, and one step of Newton's within 0.2 %. */
    root.bits = (root.bits >> 1) + 0x1FC00000;
    return (root.value + x / root.value) / 2;
}

int32_t rounded(float x)
{
    return (int32_t)limited(x + (x < 0 ? -0.5F : 0.5F), -2e9F, 2e9F);
}

SHARED float from_milli(int32_t value)
{
    return (float)value * 0.001F;
}
