#include "firmware/drivers/cells/channels.h"

/* Above what an unused channel reads, which on a VW module may be 1000 mV. */
#define LIVE_MV 1500

unsigned bit_count(unsigned bits)
{
    unsigned count = 0;

    for (; bits; bits &= bits - 1)
        count++;
    return count;
}

unsigned bit_rank(unsigned bits, unsigned n)
{
    return bit_count(bits & ((1U << n) - 1));
}

uint16_t cells_to_channels(const struct channel_map *map, unsigned cells)
{
    unsigned channels = 0;

    for (unsigned left = map->used; left && cells; left &= left - 1, cells >>= 1)
        if (cells & 1)
            channels |= left & -left;
    return (uint16_t)channels;
}

uint16_t channels_to_cells(const struct channel_map *map, unsigned channels)
{
    unsigned cells = 0;

    for (unsigned left = map->used, cell = 1; left & channels; left &= left - 1, cell <<= 1)
        if (channels & left & -left)
            cells |= cell;
    return (uint16_t)cells;
}

void channel_map_start(struct channel_map *map, const struct settings *settings, unsigned usual)
{
    *map = (struct channel_map){ .used = (uint16_t)setting_or(settings->module_channels, usual) };
}

void channel_map_apply(const struct channel_map *map, struct module *module, unsigned sensor_count)
{
    /* A module with no cell yet must still be missed. */
    module_start(module, map->used ? bit_count(map->used) : 1, sensor_count);
}

void channel_map_grow(const struct channel_map *map, struct module *module, unsigned channel,
                      unsigned sensor_count, uint32_t now_ms)
{
    const struct module old = *module;
    const unsigned added = bit_rank(map->used, channel);

    channel_map_apply(map, module, sensor_count);
    module->chain = old.chain;
    for (unsigned i = 0; i < old.cell_set.count; i++)
        if (old.cells[i].samples[0] != CHANNEL_EMPTY)
            module_put_cell(module, i + (i >= added), old.cells[i].samples[0], now_ms);
    for (unsigned i = 0; i < old.sensor_set.count; i++)
        if (old.sensors[i].samples[0] != CHANNEL_EMPTY)
            module_put_sensor(module, i, old.sensors[i].samples[0], now_ms);
}

bool channel_map_learn(struct channel_map *map, const struct device *device, unsigned module,
                       unsigned channel, int32_t cell_mv)
{
    const uint16_t bit = (uint16_t)(1U << channel);

    if (map->used & bit || known(device->settings->module_channels))
        return false;
    if (cell_mv < LIVE_MV) {
        map->once &= (uint16_t)~bit;
        map->twice &= (uint16_t)~bit;
        return false;
    }
    /* Once the module is in use, one wild sample must not change it. */
    if (device->measurements->modules[module].cells[0].samples[2] != CHANNEL_EMPTY && !(map->twice & bit)) {
        map->twice |= map->once & bit;
        map->once |= bit;
        return false;
    }
    map->used |= bit;
    return true;
}

void channel_map_put(const struct channel_map *map, struct device *device, unsigned module, unsigned channel,
                     int32_t cell_mv)
{
    if (map->used >> channel & 1)
        module_put_cell(&device->measurements->modules[module], bit_rank(map->used, channel), cell_mv,
                        device->now_ms);
}
