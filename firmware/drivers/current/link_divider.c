/* The link's voltage, through a divider and an isolating amplifier. */
#include "firmware/drivers/current/sensor.h"

static int32_t link_mv(const struct settings *settings, int32_t pin_uv)
{
    return pin_uv / 200 * settings->link_divider_centi / 500;
}

static struct refusal link_check(const struct settings *settings, const struct board *board,
                                 struct bus_claim *claim)
{
    (void)claim;
    if (!(board->analog_inputs & 1 << ANALOG_LINK))
        return refuse(REFUSAL_BOARD_LACKS, SETTING(link_voltage), NULL);
    if (!known(settings->link_divider_centi))
        return refuse(REFUSAL_NEEDS, SETTING(link_voltage), SETTING(link_divider_centi));
    if (link_mv(settings, PIN_MAX_UV) < settings->cells_in_series * settings->cell_overvoltage_mv)
        return refuse(REFUSAL_PACK_VOLTAGE, SETTING(link_divider_centi), NULL);
    return ACCEPTED;
}

static void link_read(struct device *device)
{
    const int32_t pin_uv = hal_analog_uv(ANALOG_LINK);

    if (known(pin_uv) && pin_uv < PIN_MAX_UV)
        reading_put(&device->measurements->link_mv, link_mv(device->settings, pin_uv), device->now_ms,
                    ANALOG_MAX_AGE_MS);
}

const struct driver link_divider_driver = { .check = link_check, .read = link_read };
