#include "firmware/sim/devices/cells/monitors.h"

#include <math.h>

static void corrupt(struct model *model, const struct event_args *args)
{
    ((struct mischief *)model->state)->corrupt[(size_t)args->values[0]] = (unsigned)args->values[1];
}

static void own_fault(struct model *model, const struct event_args *args)
{
    ((struct mischief *)model->state)->own_fault[(size_t)args->values[0]] = args->values[1] > 0;
}

static void duplicate(struct model *model, const struct event_args *args)
{
    ((struct mischief *)model->state)->duplicate[(size_t)args->values[0]] = args->values[1] > 0;
}

static void partial(struct model *model, const struct event_args *args)
{
    ((struct mischief *)model->state)->partial[(size_t)args->values[0]] = args->values[1] > 0;
}

static void freeze(struct model *model, const struct event_args *args)
{
    ((struct mischief *)model->state)->frozen[(size_t)args->values[0]] = args->values[1] > 0;
}

static void unconfirm(struct model *model, const struct event_args *args)
{
    ((struct mischief *)model->state)->unconfirmed[(size_t)args->values[0]] = args->values[1] > 0;
}

static void plug(struct model *model, const struct event_args *args)
{
    ((struct mischief *)model->state)->unplugged = args->values[0] > 0;
}

const struct event_type monitor_events[] = {
    { "monitor <module> corrupt <0..1000000>", corrupt },
    { "monitor <module> fault off|on", own_fault },
    { "monitor <module> duplicate off|on", duplicate },
    { "monitor <module> partial off|on", partial },
    { "monitor <module> frozen off|on", freeze },
    { "monitor <module> unconfirmed off|on", unconfirm },
    { "monitors plugged|unplugged", plug },
    { NULL, NULL },
};

bool mischief_corrupts(struct mischief *mischief, unsigned module)
{
    if (mischief->corrupt[module] == 0)
        return false;
    mischief->corrupt[module]--;
    return true;
}

bool monitor_mute(const struct model *model, unsigned module)
{
    return ((const struct mischief *)model->state)->unplugged || plant_module_silent(model->plant, module);
}

/* That module's part of the pack's cells when they are shared out evenly, the first modules taking more. */
static unsigned monitor_share(const struct settings *settings, unsigned module)
{
    const unsigned modules = (unsigned)(settings->module_count / settings->strings);
    const unsigned cells = (unsigned)settings->cells_in_series;

    return cells / modules + (module % modules < cells % modules);
}

void monitors_lay_out(struct model *model, unsigned cells, unsigned sensors)
{
    struct pack_layout layout = { .module_count = (unsigned)model->settings->module_count };

    for (unsigned i = 0; i < layout.module_count; i++) {
        const unsigned share = monitor_share(model->settings, i);
        /* That setting tells of modules with unused channels. */
        const bool short_module = model->settings->ignore_cells_below_mv > 0 && share < cells;

        layout.cells[i] = (uint8_t)(short_module ? share : cells);
        layout.sensors[i] = (uint8_t)sensors;
    }
    plant_set_layout(model->plant, &layout);
}

unsigned monitor_code(double value, unsigned highest)
{
    if (!(value > 0))
        return 0;
    return value >= highest ? highest : (unsigned)(value + 0.5);
}

/* The part of a module that is fitted: its share of the cells, or module_channels. Bit n is channel n. */
static unsigned monitor_channels(const struct settings *settings, unsigned module, unsigned highest)
{
    const unsigned share = monitor_share(settings, module);

    if (known(settings->module_channels))
        return (unsigned)settings->module_channels;
    return (1U << (share < highest ? share : highest)) - 1;
}

unsigned monitor_inputs(const struct settings *settings, unsigned usual)
{
    return known(settings->module_sensors) ? (unsigned)settings->module_sensors : usual;
}

static unsigned position(unsigned fitted, unsigned channel)
{
    return (unsigned)__builtin_popcount(fitted % (1U << channel));
}

double monitor_cell_mv(struct model *model, unsigned module, unsigned fitted, unsigned channel)
{
    return fitted >> channel & 1 ? plant_measure_cell_mv(model->plant, module, position(fitted, channel))
                                 : NAN;
}

double monitor_sensor_c(struct model *model, unsigned module, unsigned fitted, unsigned input)
{
    return fitted >> input & 1 ? plant_measure_sensor_c(model->plant, module, position(fitted, input)) : NAN;
}

void monitor_bleed(struct model *model, unsigned module, unsigned fitted, unsigned channels, double ohm)
{
    unsigned cells = 0;

    for (unsigned channel = 0; channels >> channel; channel++)
        if ((channels & fitted) >> channel & 1)
            cells |= 1U << position(fitted, channel);
    plant_bleed(model->plant, module, (uint16_t)cells, ohm);
}

double beta_ratio(double celsius, double beta_k)
{
    return exp(beta_k * (1 / (celsius + 273.15) - 1 / 298.15));
}

bool bus_fill(struct model *model, unsigned count, unsigned usual, unsigned cells, unsigned inputs)
{
    struct module_bus *bus = model->state;
    const struct settings *settings = model->settings;
    const unsigned addresses =
        known(settings->module_addresses) ? (unsigned)settings->module_addresses : usual;

    for (unsigned address = 0; address < BUS_MODULES && bus->count < count; address++) {
        if (!(addresses >> address & 1))
            continue;
        bus->address[bus->count] = address;
        bus->channels[bus->count] = monitor_channels(settings, bus->count, cells);
        bus->inputs[bus->count++] = monitor_inputs(settings, inputs);
    }
    if (bus->count < count)
        model_refuse(model, "there are addresses for only %u modules", bus->count);
    return bus->count == count;
}

void bus_attach(struct model *model, uint32_t kbps)
{
    const struct module_bus *bus = model->state;
    struct pack_layout layout = { .module_count = bus->count };
    unsigned port = kbps == 125 && model->board->can_ports > 1;

    for (unsigned i = 0; i < bus->count; i++) {
        layout.cells[i] = (uint8_t)__builtin_popcount(bus->channels[i]);
        layout.sensors[i] = (uint8_t)__builtin_popcount(bus->inputs[i]);
    }
    plant_set_layout(model->plant, &layout);
    if (known(model->settings->modules_port))
        port = (unsigned)model->settings->modules_port;
    model_can_attach(model, port, kbps);
}

int bus_find(const struct model *model, unsigned address)
{
    const struct module_bus *bus = model->state;

    for (unsigned i = 0; i < bus->count; i++)
        if (bus->address[i] == address)
            return (int)i;
    return -1;
}

void bus_emit(struct model *model, unsigned module, const struct can_msg *msg)
{
    const struct module_bus *bus = model->state;

    if (monitor_mute(model, module))
        return;
    model_can_send(model, msg);
    if (bus->mischief.duplicate[module])
        model_can_send(model, msg);
}

void chains_attach(struct model *model, unsigned most_on_one, unsigned cells, unsigned inputs,
                   uint32_t max_hz, unsigned spi_mode)
{
    struct module_chains *chains = model->state;
    const struct settings *settings = model->settings;
    struct pack_layout layout = { .module_count = (unsigned)settings->module_count };

    if (known(settings->chain2_modules))
        chains->count[1] = (unsigned)min32(settings->chain2_modules, settings->module_count);
    else if (layout.module_count > most_on_one)
        chains->count[1] = layout.module_count / 2;
    chains->first[1] = chains->count[0] = layout.module_count - chains->count[1];
    chains->inputs = monitor_inputs(settings, inputs);
    for (unsigned i = 0; i < layout.module_count; i++) {
        chains->channels[i] = monitor_channels(settings, i, cells);
        layout.cells[i] = (uint8_t)__builtin_popcount(chains->channels[i]);
        layout.sensors[i] = (uint8_t)__builtin_popcount(chains->inputs);
    }
    plant_set_layout(model->plant, &layout);
    for (unsigned i = 0; i < CHAINS_MAX; i++)
        model_spi_attach(model, (enum spi_bus)(SPI_CHAIN1 + i), max_hz, spi_mode);
}
