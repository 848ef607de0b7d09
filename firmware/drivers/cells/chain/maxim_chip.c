#include "firmware/drivers/cells/chain/maxim_chip.h"

#define E208_CELLS 6
#define KONA_OHM 10000
#define KONA_BETA_K 3800
#define RAIL_MARGIN 64 /* of 4096: a sensor this near either end is open or shorted */

const struct maxim_map maxim_maps[MAXIM_UNKNOWN] = {
    [MAXIM_OLD] = { .channels = 0x12,
                    .scan = 0x13,
                    .cell1 = 0x20,
                    .block = 0x2C,
                    .input0 = 0x2D,
                    .die = 0x50,
                    .switches = 0x1A,
                    .inputs = 2,
                    .other_channels = 0xF000,
                    .scan_start = 0x0021,
                    .block_full_scale_mv = 60000,
                    /* Status, die temperature, thermistor supply, bleed time-out. */
                    .setup = { { 0x02, 0 }, { 0x51, 0x0006 }, { 0x19, 0x033F }, { 0x18, 0x1500 } },
                    .arm = { { 0x18, 0x1500 } } },
    [MAXIM_NEW] = { .channels = 0x64,
                    .scan = 0x66,
                    .cell1 = 0x47,
                    .block = 0x55,
                    .input0 = 0x59,
                    .die = 0x57,
                    .switches = 0x6F,
                    .inputs = 4,
                    .other_channels = 0x4000,
                    .scan_start = 0x1009,
                    .block_full_scale_mv = 65000,
                    /* Data check, status, pins as inputs, their mask, thermistor supply, die temperature. */
                    .setup = { { 0x14, 0x0108 },
                               { 0x02, 0 },
                               { 0x16, 0 },
                               { 0x65, 0x000F },
                               { 0x62, 0x0600 },
                               { 0x6B, 0x0001 } },
                    .arm = { { 0x70, 5 }, { 0x80, 0x100E } } },
};

/* The maps overlap, so a write meant for the other one could close bleed switches. */
enum maxim_variant maxim_variant_of(uint16_t version)
{
    if (version >> 8 == 0x82 || version >> 8 == 0x84)
        return MAXIM_OLD;
    return version >> 4 >= 0x852 && version >> 4 <= 0x854 ? MAXIM_NEW : MAXIM_UNKNOWN;
}

unsigned maxim_cell_channels(const struct settings *settings)
{
    const bool six_cells = settings->modules == MODULES_E208 &&
                           (settings->mode == MODE_GATEWAY ||
                            configured_cells(settings) <= E208_CELLS * (unsigned)settings->module_count);

    return setting_or(settings->module_channels, (1U << (six_cells ? E208_CELLS : MODULE_CELLS_MAX)) - 1);
}

bool maxim_has_multiplexer(const struct settings *settings, const struct chain *chain)
{
    return settings->modules == MODULES_E208 && chain->variant == MAXIM_OLD;
}

unsigned maxim_usual_inputs(const struct settings *settings, const struct chain *chain)
{
    if (maxim_has_multiplexer(settings, chain))
        return 0x07;
    return settings->modules == MODULES_KONA || known(settings->module_beta_k) ? 0x03 : 0;
}

static int32_t sensor_dc(const struct device *device, const struct chain *chain, unsigned input, unsigned raw)
{
    const int32_t counts = (int32_t)raw >> 3;

    if (!maxim_has_multiplexer(device->settings, chain))
        return chain_divider_dc(device, raw, KONA_OHM, KONA_BETA_K);
    if (counts < RAIL_MARGIN || counts >= 4096 - RAIL_MARGIN)
        return SENSOR_BROKEN_DC;
    /* The first sensor is the upper half of its divider, and the others the lower. */
    if (known(device->settings->module_beta_k))
        return chain_divider_dc(device, input == 0 ? 32768 - raw : raw, KONA_OHM, 0);
    return input == 0 ? (counts - 1680) * 10 / 32 : (2450 - counts) * 10 / 31;
}

static void put_input(struct device *device, struct chain *chain, unsigned chip, unsigned input, unsigned raw)
{
    if (maxim_has_multiplexer(device->settings, chain) && chain->scans % 2) {
        if (input == 0)
            return;
        input = 2;
    }
    if (chain_note_input(chain, chip, input, raw))
        chain_put_sensor(device, chain, chip, input, sensor_dc(device, chain, input, raw));
}

void maxim_put_result(struct device *device, struct chain *chain, unsigned chip, unsigned of_register,
                      uint16_t value)
{
    const struct maxim_map *map = &maxim_maps[chain->variant];
    struct module *module = chain_module(device, chain, chip);
    const int32_t counts = value >> 2;

    if (of_register == map->block)
        module->voltage_mv = (counts * map->block_full_scale_mv + 8192) >> 14;
    else if (of_register == map->die)
        module->chip_dc = (int16_t)(chain->variant == MAXIM_OLD ? counts * 45869 / 100000 - 2730
                                                                : counts * 26583 / 100000 - 2774);
    else if (of_register >= map->input0)
        put_input(device, chain, chip, of_register - map->input0, value >> 1U);
    else
        chain_put_cell(device, chain, chip, of_register - map->cell1, (counts * 5000 + 8192) >> 14);
}

uint8_t maxim_result_register(const struct device *device, const struct chain *chain)
{
    const struct maxim_map *map = &maxim_maps[chain->variant];
    const unsigned step = chain->step;

    if (step < MODULE_CELLS_MAX)
        return maxim_cell_channels(device->settings) >> step & 1 ? (uint8_t)(map->cell1 + step) : 0;
    if (step < MODULE_CELLS_MAX + 2)
        return step == MODULE_CELLS_MAX ? map->block : map->die;
    return (uint8_t)(map->input0 + step - MODULE_CELLS_MAX - 2);
}
