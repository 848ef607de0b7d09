/*
 * Which of a monitor's channels have a cell. Short modules leave some unused, and no family says which. So a
 * channel counts from when it shows a cell's voltage, and the core holds the total against the settings: a
 * dead cell cannot pass for an unused channel, nor an extra one go unwatched.
 */
#pragma once

#include "firmware/drivers/cells/family.h"

struct channel_map {
    uint16_t used;        /* bit n: channel n */
    uint16_t once, twice; /* other channels, by how many samples in a row looked like a cell */
};

unsigned bit_count(unsigned bits);
/* The place of bit `n` among the set bits. */
unsigned bit_rank(unsigned bits, unsigned n);
/* Between a mask of cells and a mask of channels. */
uint16_t cells_to_channels(const struct channel_map *map, unsigned cells);
uint16_t channels_to_cells(const struct channel_map *map, unsigned channels);

/* Starts from module_channels, or else `usual`: 0 if the pack has fewer cells than usual modules would. */
void channel_map_start(struct channel_map *map, const struct settings *settings, unsigned usual);
/* Forgets the module's readings and gives it the map's cells. */
void channel_map_apply(const struct channel_map *map, struct module *module, unsigned sensor_count);
/* After channel_map_learn() has added `channel`: the same, but the last sample of the others is kept. */
void channel_map_grow(const struct channel_map *map, struct module *module, unsigned channel,
                      unsigned sensor_count, uint32_t now_ms);
/* True if the sample has added its channel to the map. */
bool channel_map_learn(struct channel_map *map, const struct device *device, unsigned module,
                       unsigned channel, int32_t cell_mv);
/* Drops the sample of an unused channel. */
void channel_map_put(const struct channel_map *map, struct device *device, unsigned module, unsigned channel,
                     int32_t cell_mv);
