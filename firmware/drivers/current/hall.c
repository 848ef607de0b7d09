/* Analogue Hall sensors with one range or two, such as the LEM DHAB: 5 V supply, and about 2.5 V at no
 * current. */
#include "firmware/drivers/current/sensor.h"

/* A saturated output rests about 0.25 V from a rail, whatever the current, and a dead one nearer still. */
#define SENSOR_MIN_MV 300
#define SENSOR_MAX_MV 4700

struct hall {
    bool wide;
};

unsigned hall_range_count(const struct settings *settings)
{
    return settings->current_sensor == CURRENT_ANALOGUE_DUAL
               ? 2
               : settings->current_sensor == CURRENT_ANALOGUE_SINGLE;
}

static enum analog_input input_of(const struct settings *settings, unsigned range)
{
    return range == (unsigned)settings->current_swap_ranges ? ANALOG_CURRENT_LOW : ANALOG_CURRENT_HIGH;
}

int32_t hall_pin_uv(const struct settings *settings, unsigned range)
{
    const int32_t pin_uv = hal_analog_uv(input_of(settings, range)),
                  divider_milli = settings->current_divider_milli;

    return pin_uv > SENSOR_MIN_MV * divider_milli && pin_uv < min32(SENSOR_MAX_MV * divider_milli, PIN_MAX_UV)
               ? pin_uv
               : UNKNOWN;
}

static struct refusal hall_check(const struct settings *settings, const struct board *board,
                                 struct bus_claim *claim)
{
    (void)claim;
    for (unsigned range = 0; range < hall_range_count(settings); range++) {
        if (!(board->analog_inputs & 1 << input_of(settings, range)))
            return refuse(REFUSAL_BOARD_LACKS, SETTING(current_sensor), NULL);
        /* A board with no thermistor input lends it this one. */
        if (input_of(settings, range) == ANALOG_CURRENT_HIGH &&
            settings->temperature_source == TEMPERATURE_EXTERNAL &&
            !(board->analog_inputs & 1 << ANALOG_THERMISTOR))
            return refuse(REFUSAL_CONFLICT, SETTING(current_sensor), SETTING(temperature_source));
        if (!known(settings->current_uv_per_a[range]))
            return refuse(REFUSAL_NEEDS, SETTING(current_sensor), SETTING(current_uv_per_a) + range);
    }
    if (hall_range_count(settings) == 1)
        return ACCEPTED;
    if (settings->current_uv_per_a[1] >= settings->current_uv_per_a[0])
        return refuse(REFUSAL_NOT_BELOW, SETTING(current_uv_per_a[1]), SETTING(current_uv_per_a[0]));
    /* The sensitive output must still be 0.2 V short of its limit there. */
    if (settings->current_switch_ma > 2000000000 / settings->current_uv_per_a[0])
        return refuse(REFUSAL_CONFLICT, SETTING(current_switch_ma), SETTING(current_uv_per_a[0]));
    return ACCEPTED;
}

static int32_t range_ma(const struct settings *settings, unsigned range)
{
    const int32_t pin_uv = hall_pin_uv(settings, range), zero_uv = settings->current_zero_uv[range];

    if (!known(pin_uv) || !known(zero_uv))
        return UNKNOWN;
    return (int32_t)divide_rounded((int64_t)(pin_uv - zero_uv) * 1000000,
                                   settings->current_uv_per_a[range] * settings->current_divider_milli);
}

/* The wide range chooses, because the sensitive one saturates. Where both work, each checks the other. */
static int32_t dual_ma(struct hall *hall, const struct settings *settings)
{
    const int32_t low_ma = range_ma(settings, 0), high_ma = range_ma(settings, 1);
    const int32_t switch_ma = settings->current_switch_ma;

    if (!known(high_ma))
        return UNKNOWN;
    hall->wide = abs32(high_ma) > (hall->wide ? switch_ma - switch_ma / 8 : switch_ma);
    if (hall->wide)
        return high_ma;
    return known(low_ma) && abs32(low_ma - high_ma) <= switch_ma / 2 ? low_ma : UNKNOWN;
}

static void hall_read(struct device *device)
{
    const struct settings *settings = device->settings;
    const int32_t sensor_ma =
        hall_range_count(settings) == 2 ? dual_ma(device->state, settings) : range_ma(settings, 0);

    if (known(sensor_ma))
        current_put(device, sensor_ma, ANALOG_MAX_AGE_MS);
}

const struct driver hall_driver = { .state_size = sizeof(struct hall),
                                    .check = hall_check,
                                    .read = hall_read };
