#include "firmware/drivers/cells/family.h"

void sighting_note(struct sighting *sighting, const struct device *device, unsigned module)
{
    *sighting = (struct sighting){ device->now_ms, place_of(module, 0), true };
}

void sighting_raise(struct sighting *sighting, struct device *device, enum fault_id fault)
{
    if (device->now_ms - sighting->at_ms > SIGHTING_MS)
        sighting->active = false;
    if (sighting->active)
        measurements_raise(device->measurements, fault, sighting->place);
}

bool bleed_wanted(const struct device *device)
{
    for (unsigned i = 0; i < device->measurements->module_count; i++)
        if (device->decisions->bleed[i])
            return true;
    return false;
}

struct refusal check_serial_modules(const struct settings *settings, const struct board *board,
                                    struct bus_claim *claim)
{
    (void)settings;
    (void)claim;
    if (!(board->serial_ports & 1U << SERIAL_MODULES))
        return refuse(REFUSAL_BOARD_LACKS, SETTING(modules), NULL);
    return ACCEPTED;
}

void put_temperature(struct device *device, unsigned module, unsigned sensor, int32_t temperature_dc)
{
    module_put_sensor(&device->measurements->modules[module], sensor,
                      temperature_dc + device->settings->module_offset_dc, device->now_ms);
}
