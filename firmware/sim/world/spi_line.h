/* An SPI bus with one device on it. */
#pragma once

#include "firmware/sim/model.h"

#define SPI_COLLECT_BYTES 1024

struct spi_line {
    struct model *model;
    uint32_t hz, model_max_hz;
    unsigned mode, model_mode;
    bool selected;
    unsigned head, count;
    uint8_t collected[SPI_COLLECT_BYTES];
};
