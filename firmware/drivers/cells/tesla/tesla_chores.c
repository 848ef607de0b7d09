/* Between readings: looking for boards without an address, bleeding, and the latches. */
#include "firmware/drivers/cells/tesla/tesla.h"

#define PROBE_SCANS 32 /* how often to look for a board without an address while none is missing */
#define REARM_MS 20000 /* within TESLA_BLEED_TIME_S */

void tesla_note_bleeding(struct device *device, unsigned address, uint8_t mask)
{
    struct tesla *tesla = device->state;

    for (unsigned i = 0; i < configured_modules(device); i++)
        if (address == RING_BROADCAST || address == i + 1)
            tesla->bleeding[i] = mask;
    if (address == RING_BROADCAST)
        tesla->rearmed_ms = device->now_ms;
}

/* A board's timer starts only when its switches leave zero, so every change goes through zero. */
static bool send_bleed_chore(struct device *device)
{
    struct tesla *tesla = device->state;
    const unsigned count = configured_modules(device);

    for (unsigned i = 0; i < count;
         i++, tesla->bleed_cursor = (uint8_t)((tesla->bleed_cursor + 1U) % count)) {
        const unsigned module = tesla->bleed_cursor;
        const uint8_t wanted = (uint8_t)device->decisions->bleed[module], told = tesla->bleeding[module];
        const bool rearm = (wanted || told) && device->now_ms - tesla->rearmed_ms >= REARM_MS;

        if (wanted == told && !rearm)
            continue;
        if (rearm || !bleed_wanted(device))
            ring_write(&tesla->ring, RING_BROADCAST, TESLA_BLEED_SWITCHES, 0, device->now_ms);
        else
            ring_write(&tesla->ring, module + 1, TESLA_BLEED_SWITCHES, told ? 0 : wanted, device->now_ms);
        return true;
    }
    return false;
}

void tesla_send_setup_step(struct device *device)
{
    struct tesla *tesla = device->state;
    const struct tesla_write step = tesla_setup_step(device->settings, tesla->setup_step);

    ring_write(&tesla->ring, RING_BROADCAST, step.to_register, step.value, device->now_ms);
}

unsigned tesla_count_missing(const struct device *device, uint8_t *ret_module)
{
    const struct tesla *tesla = device->state;
    unsigned missing = 0;

    for (unsigned i = 0; i < configured_modules(device); i++) {
        if (tesla->misses[i] > 0) {
            missing++;
            *ret_module = (uint8_t)i;
        }
    }
    return missing;
}

bool tesla_send_chore(struct device *device)
{
    struct tesla *tesla = device->state;
    uint8_t module;

    if (tesla->scans % (tesla_count_missing(device, &module) ? 2 : PROBE_SCANS) == 0)
        ring_read(&tesla->ring, RING_UNASSIGNED, TESLA_DEVICE_STATUS, 1, device->now_ms);
    else if (send_bleed_chore(device))
        return true;
    else if (tesla->setup_step < TESLA_SETUP_STEPS)
        tesla_send_setup_step(device);
    else if (tesla->latched)
        ring_read(&tesla->ring, tesla->latched, TESLA_ALERT_STATUS, TESLA_LATCHES_SIZE, device->now_ms);
    else
        return false;
    return true;
}

void tesla_finish_chore(struct device *device, enum ring_result result)
{
    struct tesla *tesla = device->state;
    const uint8_t *request = tesla->ring.request;
    const unsigned address = request[0] >> 1;

    if (address == RING_UNASSIGNED) {
        tesla->stranger = result == RING_DONE;
    } else if (request[1] == TESLA_BLEED_SWITCHES) {
        /* A board may have closed its switches even though the echo was damaged. */
        if (result == RING_DONE || request[2])
            tesla_note_bleeding(device, address, request[2]);
    } else if (address == RING_BROADCAST) {
        tesla->setup_step = (uint8_t)(tesla->setup_step + (result == RING_DONE));
        tesla->any_latched = false;
    } else {
        if (result == RING_DONE &&
            tesla_put_latches(&device->measurements->modules[address - 1], tesla->ring.reply + RING_HEADER))
            sighting_note(&tesla->chip_fault, device, address - 1);
        tesla->latched = 0;
    }
}
