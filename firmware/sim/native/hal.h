/* The chip that the native build runs on. */
#pragma once

#include "firmware/sim/terminals.h"

struct native_chip {
    struct world *world;
    enum reset_cause reset_cause;
    uint32_t unique_id;
    uint64_t fed_us, asleep_until_us;
    uint32_t spi_hz[SPI_BUS_COUNT];
    bool spi_listens[SPI_BUS_COUNT];
    bool restart;
};

/* The HAL's functions take no context, so this says which chip they mean until the next call. */
void native_hal_use(struct native_chip *chip);
