/* What the gateway's encoder and receiver share. */
#pragma once

#include "common/gateway/frames.h"
#include "common/number.h"

/* Cells and analogue inputs: 10 V over 16 bits. A module's step is sixteen of those, nearly. */
#define GATEWAY_CELL_FULL_SCALE_MV 10000
#define GATEWAY_CELL_STEPS 65536
#define GATEWAY_MODULE_STEP_10NV 244148
#define GATEWAY_10NV_PER_MV 100000
#define GATEWAY_CURRENT_STEP_MA 6
#define GATEWAY_CHIP_STEP_MK 32
#define GATEWAY_ZERO_DEGC_MK 273150

#define GATEWAY_OLD_CELLS 6
#define GATEWAY_MUX_COUNTER 4
#define GATEWAY_MUX_TEMPERATURES 5
#define GATEWAY_IO_MUX 1
#define GATEWAY_BALANCING_ENABLED 0x80

/* packgate's marks for a temperature input with no sensor or no reading. */
#define GATEWAY_NO_TEMPERATURE 0x80
#define GATEWAY_OLD_NO_TEMPERATURE 0xFF

/* Whether cells that add up to `cell_steps` belong to this module voltage, within the 0.5 % and 50 mV by
 * which a monitor chip's two measurements can differ. */
static inline bool gateway_sum_matches(int32_t cell_steps, int32_t module_steps)
{
    int32_t expected = 16 * module_steps;
    return abs32(cell_steps - expected) <=
           expected / 200 + 50 * GATEWAY_CELL_STEPS / GATEWAY_CELL_FULL_SCALE_MV;
}
