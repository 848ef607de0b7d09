/* The two register maps of Maxim's cell monitors, and what their results mean in Kona and e-208 modules. */
#pragma once

#include "firmware/drivers/cells/chain/chain.h"

struct maxim_write {
    uint8_t to_register; /* 0 ends a list */
    uint16_t value;
};

struct maxim_map {
    uint8_t channels, scan, cell1, block, input0, die, switches;
    uint8_t inputs;
    uint16_t other_channels; /* enabled beside the cells */
    uint16_t scan_start;
    uint16_t block_full_scale_mv;
    struct maxim_write setup[8];
    struct maxim_write arm[3]; /* gives the closed bleed switches five more seconds */
};

enum maxim_variant {
    MAXIM_OLD, /* MAX17823, MAX17843, MAX17845 */
    MAXIM_NEW, /* MAX17852 to MAX17854 */
    MAXIM_UNKNOWN
};

extern const struct maxim_map maxim_maps[MAXIM_UNKNOWN];

#define MAXIM_OLD_CONFIG 0x10
#define MAXIM_OLD_BLEED_INHIBIT 0x0008
#define MAXIM_OLD_GPIO 0x11
#define MAXIM_OLD_TOP_CELL 0x1E
#define MAXIM_SCAN_DONE 0xA000

enum maxim_variant maxim_variant_of(uint16_t version);
/* The cell channels to measure. */
unsigned maxim_cell_channels(const struct settings *settings);
/* Those that have a sensor with a known curve. */
unsigned maxim_usual_inputs(const struct settings *settings, const struct chain *chain);
/* An e-208 module of the older kind has a switch that shows its third sensor in every other scan. */
bool maxim_has_multiplexer(const struct settings *settings, const struct chain *chain);

void maxim_put_result(struct device *device, struct chain *chain, unsigned chip, unsigned of_register,
                      uint16_t value);
/* By the chain's step: the cells, then the block, the die and the inputs. 0 for a step to skip. */
uint8_t maxim_result_register(const struct device *device, const struct chain *chain);
