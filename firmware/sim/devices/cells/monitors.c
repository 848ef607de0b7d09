#include "firmware/sim/devices/cells/monitors.h"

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

static void plug(struct model *model, const struct event_args *args)
{
    ((struct mischief *)model->state)->unplugged = args->values[0] > 0;
}

const struct event_type monitor_events[] = {
    { "monitor <module> corrupt <0..1000000>", corrupt },
    { "monitor <module> fault off|on", own_fault },
    { "monitor <module> duplicate off|on", duplicate },
    { "monitor <module> partial off|on", partial },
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

unsigned monitor_share(const struct settings *settings, unsigned module)
{
    const unsigned modules = (unsigned)(settings->module_count / settings->strings);
    const unsigned cells = (unsigned)settings->cells_in_series;

    return cells / modules + (module % modules < cells % modules);
}

unsigned monitor_code(double value, unsigned highest)
{
    if (!(value > 0))
        return 0;
    return value >= highest ? highest : (unsigned)(value + 0.5);
}
