/* The module drivers, and what they share. */
#pragma once

#include "firmware/drivers/device.h"

extern const struct driver tesla_driver, vw_driver, mitsubishi_driver, bmw_i3_driver, volt_driver,
    smartbms_driver;

/* Something that went wrong at one moment, to be reported for a while. */
struct sighting {
    uint32_t at_ms;
    uint16_t place;
    bool active;
};

#define SIGHTING_MS 2000

void sighting_note(struct sighting *sighting, const struct device *device, unsigned module);
/* Call in every cycle. */
void sighting_raise(struct sighting *sighting, struct device *device, enum fault_id fault);

static inline unsigned configured_modules(const struct device *device)
{
    return (unsigned)device->settings->module_count;
}

static inline unsigned configured_cells(const struct settings *settings)
{
    return (unsigned)(settings->cells_in_series * settings->strings);
}

/* For a setting that may be "auto". */
static inline unsigned setting_or(int32_t setting, unsigned usual)
{
    return known(setting) ? (unsigned)setting : usual;
}

/* Whether the core wants any cell bled. */
bool bleed_wanted(const struct device *device);

/* Puts a sample with module_offset_c added. */
void put_temperature(struct device *device, unsigned module, unsigned sensor, int32_t temperature_dc);

/* The check of a family on the module serial port. */
struct refusal check_serial_modules(const struct settings *settings, const struct board *board,
                                    struct bus_claim *claim);
