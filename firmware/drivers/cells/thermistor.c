/* temperature_source = external: a thermistor from an analogue input to ground, under a pull-up. */
#include "firmware/drivers/cells/family.h"
#include "firmware/drivers/cells/ntc.h"

#define MAX_AGE_MS 200
#define OPEN_PERCENT 98 /* colder than any pack gets, with a pull-up near the thermistor's own value */

/* A board without an input of its own lends the current's high range, which a Hall sensor then cannot have.
 */
static enum analog_input input_of(const struct board *board)
{
    return board->analog_inputs & 1U << ANALOG_THERMISTOR ? ANALOG_THERMISTOR : ANALOG_CURRENT_HIGH;
}

static struct refusal thermistor_check(const struct settings *settings, const struct board *board,
                                       struct bus_claim *claim)
{
    (void)settings;
    (void)claim;
    if (!(board->analog_inputs & 1U << input_of(board)))
        return refuse(REFUSAL_BOARD_LACKS, SETTING(temperature_source), NULL);
    return ACCEPTED;
}

static void thermistor_read(struct device *device)
{
    const struct settings *settings = device->settings;
    const int32_t pin_uv = hal_analog_uv(input_of(device->board)),
                  open_uv = settings->thermistor_open_mv * 1000;
    int32_t temperature_dc = SENSOR_BROKEN_DC;

    if (!known(pin_uv))
        return;
    if (pin_uv < open_uv / 100 * OPEN_PERCENT)
        temperature_dc =
            ntc_beta_dc((uint32_t)settings->thermistor_ohm, (uint32_t)settings->thermistor_beta_k,
                        (uint32_t)((int64_t)settings->thermistor_pullup_ohm * pin_uv / (open_uv - pin_uv)));
    reading_put(&device->measurements->external_dc, temperature_dc, device->now_ms, MAX_AGE_MS);
}

const struct driver *thermistor_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = { .check = thermistor_check, .read = thermistor_read };

    (void)board;
    return settings->temperature_source == TEMPERATURE_EXTERNAL ? &driver : NULL;
}
