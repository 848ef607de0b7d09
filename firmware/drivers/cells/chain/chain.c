#include "firmware/drivers/cells/chain/chain.h"

#include "firmware/drivers/cells/chain/chain_driver.h"
#include "firmware/drivers/cells/ntc.h"

#define CHIP_HOT_DC 850
#define FULL_SCALE 32768U
#define PULLUP_OHM 10000U
#define E208_CELLS 6

struct chains {
    struct chain each[CHAINS_MAX];
};

static const struct chain_protocol *protocol_of(const struct settings *settings)
{
    return settings->modules == MODULES_TAYCAN ? &tpl_protocol : &maxim_protocol;
}

static unsigned configured_on(const struct settings *settings, unsigned index)
{
    const unsigned count = (unsigned)settings->module_count;
    const unsigned second =
        setting_or(settings->chain2_modules, count > protocol_of(settings)->modules_max ? count / 2 : 0);

    return index == 0 ? count - second : second;
}

void chain_enable(const struct chain *chain, bool on)
{
    hal_line_set((enum control_line)(LINE_CHAIN1_ENABLE + chain->index), on);
}

void chain_pause(struct chain *chain, uint32_t from_ms, unsigned pause_ms)
{
    chain->pause_from_ms = from_ms;
    chain->pause_ms = (uint16_t)pause_ms;
}

void chain_go(struct device *device, struct chain *chain, unsigned task, unsigned pause_ms)
{
    chain->task = (uint8_t)task;
    chain->step = 0;
    chain_pause(chain, device->now_ms, pause_ms);
}

static void restart_module(struct device *device, const struct chain *chain, unsigned index)
{
    struct module *module = chain_module(device, chain, index);

    channel_map_apply(&chain->maps[index], module, bit_count(chain->inputs));
    module->chain = chain->index;
}

void chain_set_inputs(struct device *device, struct chain *chain, unsigned usual)
{
    const uint8_t inputs = (uint8_t)(usual ? setting_or(device->settings->module_sensors, usual) : 0);

    if (inputs == chain->inputs)
        return;
    chain->inputs = inputs;
    for (unsigned i = 0; i < chain->wanted; i++)
        restart_module(device, chain, i);
}

static void set_threshold_bits(uint8_t *masks, unsigned position, int32_t value, int32_t lowest,
                               int32_t highest)
{
    const unsigned bit = 1U << position;

    masks[0] = (uint8_t)((masks[0] & ~bit) | (value < lowest ? bit : 0));
    masks[1] = (uint8_t)((masks[1] & ~bit) | (value > highest ? bit : 0));
}

void chain_put_cell(struct device *device, struct chain *chain, unsigned module, unsigned channel,
                    int32_t cell_mv)
{
    const struct settings *settings = device->settings;
    struct channel_map *map = &chain->maps[module];
    struct module *readings = chain_module(device, chain, module);

    if (channel_map_learn(map, device, chain->first + module, channel, cell_mv))
        channel_map_grow(map, readings, channel, bit_count(chain->inputs), device->now_ms);
    if (!(map->used >> channel & 1))
        return;
    channel_map_put(map, device, chain->first + module, channel, cell_mv);
    set_threshold_bits(readings->thresholds, bit_rank(map->used, channel), cell_mv,
                       settings->cell_undervoltage_mv, settings->cell_overvoltage_mv);
    readings->bleeding = channels_to_cells(map, chain->told[module]);
}

bool chain_note_input(struct chain *chain, unsigned module, unsigned input, unsigned raw)
{
    if (module < CHAIN_GATEWAY_MODULES)
        chain->raw_inputs[module][input] = (uint16_t)raw;
    return chain->inputs >> input & 1;
}

void chain_put_sensor(struct device *device, struct chain *chain, unsigned module, unsigned input,
                      int32_t temperature_dc)
{
    const struct settings *settings = device->settings;
    const unsigned sensor = bit_rank(chain->inputs, input);

    put_temperature(device, chain->first + module, sensor, temperature_dc);
    set_threshold_bits(chain_module(device, chain, module)->thresholds + 2, sensor,
                       temperature_dc + settings->module_offset_dc, settings->temperature_min_dc,
                       settings->temperature_max_dc);
}

int32_t chain_divider_dc(const struct device *device, unsigned raw, uint32_t ohm_at_25c, unsigned beta_k)
{
    return ntc_beta_dc(ohm_at_25c, setting_or(device->settings->module_beta_k, beta_k),
                       PULLUP_OHM * raw / (FULL_SCALE - raw));
}

uint16_t chain_bleed_wanted(struct device *device, const struct chain *chain, unsigned module)
{
    if (chain_module(device, chain, module)->chip_dc >= CHIP_HOT_DC)
        return 0;
    return cells_to_channels(&chain->maps[module], device->decisions->bleed[chain->first + module]);
}

void chain_renew_bleeding(struct chain *chain)
{
    for (unsigned i = 0; i < chain->wanted; i++)
        chain->unsure[i] |= chain->told[i];
}

void chain_running(struct chain *chain, bool settled)
{
    if (chain->found < chain->wanted)
        chain->status = CHAIN_ERROR;
    else
        chain->status = settled ? CHAIN_RUNNING : CHAIN_BALANCING_SETUP;
}

/* None where short modules have to be learnt, which for a Kona's is the rule. */
static unsigned usual_channels(const struct settings *settings)
{
    const unsigned cells = settings->modules == MODULES_E208 ? E208_CELLS : protocol_of(settings)->cells;

    if (settings->mode == MODE_GATEWAY)
        return settings->modules == MODULES_KONA ? 0 : (1U << cells) - 1;
    return cells * (unsigned)settings->module_count > configured_cells(settings) ? 0 : (1U << cells) - 1;
}

/* Modules that hear nothing stop bleeding and forget their addresses. */
static void switch_chain(struct device *device, struct chain *chain, unsigned wanted)
{
    for (unsigned i = 0; i < chain->wanted; i++)
        module_start(chain_module(device, chain, i), 0, 0);
    *chain = (struct chain){ .index = chain->index,
                             .first = chain->first,
                             .wanted = (uint8_t)wanted,
                             .status = wanted ? CHAIN_INIT : CHAIN_OFF };
    for (unsigned i = 0; i < wanted; i++) {
        channel_map_start(&chain->maps[i], device->settings, usual_channels(device->settings));
        restart_module(device, chain, i);
    }
    chain_enable(chain, false);
}

static void chains_poll(struct device *device)
{
    struct chains *chains = device->state;

    for (struct chain *chain = chains->each; chain < chains->each + CHAINS_MAX; chain++) {
        if (device->settings->mode == MODE_GATEWAY) {
            const int32_t asked =
                min32(device->decisions->chain_modules[chain->index], CHAIN_GATEWAY_MODULES);

            if (asked != chain->wanted)
                switch_chain(device, chain, (unsigned)asked);
        }
        if (chain->wanted && device->now_ms - chain->pause_from_ms >= chain->pause_ms)
            protocol_of(device->settings)->step(device, chain);
    }
}

static void chains_read(struct device *device)
{
    struct chains *chains = device->state;
    struct measurements *measurements = device->measurements;

    for (struct chain *chain = chains->each; chain < chains->each + CHAINS_MAX; chain++) {
        measurements->chains[chain->index] =
            (struct chain_report){ chain->status, chain->first, chain->found,
                                   (const uint16_t(*)[MODULE_SENSORS_MAX])chain->raw_inputs };
        sighting_raise(&chain->damaged, device, FAULT_MODULE_CHECKSUM);
        if (chain->foreign)
            measurements_raise(measurements, FAULT_MODULE_FAULT, place_of(chain->first, 0));
        if (chain->has_extra && device->settings->mode != MODE_GATEWAY)
            measurements_raise(measurements, FAULT_MODULE_COUNT, PLACE_NONE);
    }
}

static struct refusal chains_check(const struct settings *settings, const struct board *board,
                                   struct bus_claim *claim)
{
    (void)claim;
    if (settings->mode == MODE_GATEWAY)
        return ACCEPTED;
    if (settings->chain2_modules > settings->module_count)
        return refuse(REFUSAL_ABOVE, SETTING(chain2_modules), SETTING(module_count));
    for (unsigned i = 0; i < CHAINS_MAX; i++) {
        if (configured_on(settings, i) > protocol_of(settings)->modules_max)
            return refuse(REFUSAL_CONFLICT,
                          known(settings->chain2_modules) ? SETTING(chain2_modules) : SETTING(module_count),
                          SETTING(modules));
        if (configured_on(settings, i) > 0 && !(board->spi_buses & 1U << (SPI_CHAIN1 + i)))
            return refuse(REFUSAL_BOARD_LACKS, SETTING(modules), NULL);
    }
    return ACCEPTED;
}

static void chains_start(struct device *device)
{
    struct chains *chains = device->state;
    const struct settings *settings = device->settings;
    const struct chain_protocol *protocol = protocol_of(settings);
    const bool gateway = settings->mode == MODE_GATEWAY;

    device->measurements->module_count =
        (uint8_t)(gateway ? CHAINS_MAX * CHAIN_GATEWAY_MODULES : settings->module_count);
    device->measurements->timing = (struct module_timing){
        .period_ms = protocol->period_ms,
        .cell_timeout_ms = protocol->timeout_ms,
        .sensor_timeout_ms = protocol->timeout_ms,
        .settle_ms = protocol->settle_ms,
        .start_ms = protocol->timeout_ms + 500U,
        .can_bleed = true,
    };
    chains->each[1].index = 1;
    chains->each[1].first = (uint8_t)(gateway ? CHAIN_GATEWAY_MODULES : configured_on(settings, 0));
    for (unsigned i = 0; i < CHAINS_MAX; i++)
        switch_chain(device, &chains->each[i], gateway ? 0 : configured_on(settings, i));
}

const struct driver *chain_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = {
        .state_size = sizeof(struct chains),
        .check = chains_check,
        .start = chains_start,
        .poll = chains_poll,
        .read = chains_read,
    };

    (void)board;
    return settings->modules >= MODULES_TAYCAN && settings->modules <= MODULES_E208 ? &driver : NULL;
}
