#include "firmware/drivers/current/sensor.h"

/* Past any trip level, and small enough that the core's sums cannot overflow. */
#define CURRENT_MAX_MA 100000000

static struct refusal needs_smartbms(const struct settings *settings, const struct board *board,
                                     struct bus_claim *claim)
{
    (void)board;
    (void)claim;
    return settings->modules == MODULES_123SMARTBMS
               ? ACCEPTED
               : refuse(REFUSAL_CONFLICT, SETTING(current_sensor), SETTING(modules));
}

/* The cells' driver reads the current too. */
static const struct driver from_smartbms = { .check = needs_smartbms };

static const struct driver *const sensors[] = {
    [CURRENT_CAB300] = &cab_driver,           [CURRENT_CAB500] = &cab_driver,
    [CURRENT_CAB500_24BIT] = &cab_driver,     [CURRENT_IVT_S] = &ivt_driver,
    [CURRENT_ANALOGUE_SINGLE] = &hall_driver, [CURRENT_ANALOGUE_DUAL] = &hall_driver,
    [CURRENT_123SMARTBMS] = &from_smartbms,
};

const struct driver *current_driver_for(const struct settings *settings, const struct board *board)
{
    (void)board;
    return sensors[settings->current_sensor];
}

static struct refusal needs_ivt(const struct settings *settings, const struct board *board,
                                struct bus_claim *claim)
{
    (void)board;
    (void)claim;
    return settings->current_sensor == CURRENT_IVT_S
               ? ACCEPTED
               : refuse(REFUSAL_CONFLICT, SETTING(link_voltage), SETTING(current_sensor));
}

const struct driver *link_voltage_driver_for(const struct settings *settings, const struct board *board)
{
    /* The current's driver reads the voltage too. */
    static const struct driver from_ivt = { .check = needs_ivt };

    (void)board;
    if (settings->link_voltage == LINK_VOLTAGE_NONE)
        return NULL;
    return settings->link_voltage == LINK_VOLTAGE_IVT_S ? &from_ivt : &link_divider_driver;
}

void current_put(struct device *device, int32_t sensor_ma, uint16_t max_age_ms)
{
    const struct settings *settings = device->settings;
    const int32_t factor_milli =
        settings->current_invert ? -settings->current_multiplier_milli : settings->current_multiplier_milli;
    const int64_t pack_ma =
        divide_rounded(((int64_t)sensor_ma - settings->current_offset_ma) * factor_milli, 1000);

    reading_put(&device->measurements->current_ma, clamp32(pack_ma, -CURRENT_MAX_MA, CURRENT_MAX_MA),
                device->now_ms, max_age_ms);
}

void current_claim(const struct settings *settings, struct bus_claim *claim)
{
    claim->setting = SETTING(current_sensor);
    claim->port = (uint8_t)settings->current_port;
    claim->kbps = (uint16_t)settings->current_kbps;
}
