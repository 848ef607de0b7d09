#include "firmware/drivers/current/zero.h"

#include "firmware/drivers/current/sensor.h"

#define SAMPLES 200
#define STEADY_UV 30000
#define STEADY_MA 500
#define OFFSET_MAX_MA 2000

/* The sensor's own reading, with the settings undone. */
static int32_t sensor_ma(const struct settings *settings, const struct measurements *measurements)
{
    const int32_t pack_ma = reading_samples(&measurements->current_ma).median;

    if (!known(pack_ma))
        return UNKNOWN;
    return clamp32(settings->current_invert ? -pack_ma : pack_ma, -1000000, 1000000) * 1000 /
               settings->current_multiplier_milli +
           settings->current_offset_ma;
}

enum zero_result current_zero_step(struct current_zero *zero, const struct settings *effective,
                                   const struct measurements *measurements, struct settings *stored)
{
    const unsigned ranges = hall_range_count(effective);

    for (unsigned i = 0; i == 0 || i < ranges; i++) {
        const int32_t value = ranges ? hall_pin_uv(effective, i) : sensor_ma(effective, measurements);

        if (!known(value))
            return ZERO_NO_READING;
        if (zero->count == 0)
            zero->firsts[i] = value;
        if (abs32(value - zero->firsts[i]) > (ranges ? STEADY_UV : STEADY_MA) ||
            (!ranges && abs32(value) > OFFSET_MAX_MA))
            return ZERO_CURRENT_FLOWS;
        zero->sums[i] += value;
    }
    if (++zero->count < SAMPLES)
        return ZERO_BUSY;
    stored->current_offset_ma = ranges ? 0 : zero->sums[0] / SAMPLES;
    for (unsigned i = 0; i < ranges; i++)
        stored->current_zero_uv[i] = zero->sums[i] / SAMPLES;
    return ZERO_DONE;
}
