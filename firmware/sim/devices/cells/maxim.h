/* Two rings of Maxim cell monitors, each behind a MAX17841B. A silent chip breaks its ring. */
#pragma once

#include "firmware/sim/devices/cells/monitors.h"

#define MAXIM_BUFFER 62

struct max178 {
    uint16_t registers[256];
    uint64_t scans_until_us, bleeds_until_us;
    unsigned address;
    bool locked;
};

struct max17841 {
    uint8_t spi[2 + MAXIM_BUFFER], loaded[MAXIM_BUFFER], received[MAXIM_BUFFER];
    uint8_t registers[0x12];
    unsigned spi_length, loaded_length, received_length;
    uint64_t switched_us, preambles_from_us, arrives_us;
    bool enabled, ring_awake;
};

struct maxim {
    struct module_chains chains;
    struct max17841 bridges[CHAINS_MAX];
    struct max178 chips[MODULES_MAX];
    int32_t chip; /* the place in the choices of [sim] maxim_chip */
};

extern const char *const maxim_chip_names[];

bool maxim_chips_are_new(const struct model *model);
void maxim_chip_reset(struct model *model, unsigned module);
void maxim_chip_update_bleeding(struct model *model, unsigned module);
/* Passes a message through one chip, in place. `passed` counts the chips before it. */
void maxim_chip_take(struct model *model, unsigned module, unsigned passed, uint8_t *message,
                     unsigned length);
