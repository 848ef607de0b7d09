/* The 12 V battery's voltage, through a divider. */
#include "firmware/drivers/auxiliary/auxiliary.h"
#include "firmware/drivers/device.h"

#define MAX_AGE_MS 2000 /* longer than any sleep */
#define HYSTERESIS_MV 200

struct supply {
    bool high, low;
};

static void supply_read(struct device *device)
{
    struct supply *supply = device->state;
    const struct settings *settings = device->settings;
    struct reading *reading = &device->measurements->supply_mv;
    const int32_t pin_uv = hal_analog_uv(ANALOG_SUPPLY);

    if (known(pin_uv))
        reading_put(reading, pin_uv / 100 * settings->supply_divider_milli / 10000, device->now_ms,
                    MAX_AGE_MS);

    const int32_t supply_mv = reading_samples(reading).median;

    supply->high =
        known(supply_mv) && supply_mv > settings->supply_high_mv - (supply->high ? HYSTERESIS_MV : 0);
    supply->low = known(supply_mv) && supply_mv < settings->supply_low_mv + (supply->low ? HYSTERESIS_MV : 0);
    if (supply->high)
        measurements_raise(device->measurements, FAULT_SUPPLY_HIGH, PLACE_NONE);
    if (supply->low)
        measurements_raise(device->measurements, FAULT_SUPPLY_LOW, PLACE_NONE);
}

const struct driver *supply_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = { .state_size = sizeof(struct supply), .read = supply_read };

    (void)settings;
    (void)board;
    return &driver;
}
