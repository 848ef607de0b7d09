/*
 * Outlander PHEV and i-MiEV modules, which report by themselves. They keep their last balancing command for
 * ever, the worst that is not ruled out. The i-MiEV's take its target in their own code.
 */
#include <math.h>

#include "firmware/sim/devices/cells/monitors.h"

#define PERIOD_US 40000
#define BLEED_OHM 40.0

struct cmu_bus {
    struct module_bus bus;
    double target_mv[BUS_MODULES];
    unsigned bleeding[BUS_MODULES];
    bool chosen[BUS_MODULES];
    unsigned next;
    int32_t target_unit;
};

static const struct ini_key keys[] = {
    { INI_NAMED("imiev_target", struct cmu_bus, target_unit), INI_CHOICE, "code",
      .choices = (const char *const[]){ "code", "mv", NULL } },
    { 0 },
};

static bool is_imiev(const struct model *model)
{
    return model->settings->modules == MODULES_IMIEV;
}

static uint8_t sensor_byte(struct model *model, unsigned module, unsigned input)
{
    const struct cmu_bus *cmus = model->state;
    const double celsius = monitor_sensor_c(model, module, cmus->bus.inputs[module], input);

    return isnan(celsius) ? 0xFF : (uint8_t)monitor_code(celsius + 50, 0xFE);
}

static void put_cell(const struct model *model, uint8_t *bytes, double mv)
{
    const double code = is_imiev(model) ? (mv - 2100) / model->settings->imiev_step_mv : mv;
    const unsigned word = isnan(mv) ? 0xFFFF : monitor_code(code, 0xFFFE);

    bytes[0] = (uint8_t)(word >> 8);
    bytes[1] = (uint8_t)word;
}

/* Once for each target, since bleeding disturbs the readings. */
static void choose_cells(struct model *model, unsigned module, const double *cells_mv)
{
    struct cmu_bus *cmus = model->state;

    if (cmus->chosen[module])
        return;
    cmus->chosen[module] = true;
    cmus->bleeding[module] = 0;
    for (unsigned channel = 0; channel < 8; channel++)
        cmus->bleeding[module] |= (unsigned)(cells_mv[channel] > cmus->target_mv[module]) << channel;
    monitor_bleed(model, module, cmus->bus.channels[module], cmus->bleeding[module], BLEED_OHM);
}

static void fill_outlander(struct model *model, unsigned module, const double *cells_mv,
                           struct can_msg *frames)
{
    frames[0].data[0] = (uint8_t)((struct cmu_bus *)model->state)->bleeding[module];
    frames[0].data[1] = 0x30;
    for (unsigned input = 0; input < 6; input++)
        frames[0].data[2 + input] = sensor_byte(model, module, input);
    for (unsigned i = 0; i < 12; i++)
        put_cell(model, frames[1 + i / 4].data + i % 4 * 2, i < 8 ? cells_mv[i] : NAN);
}

static void fill_imiev(struct model *model, unsigned module, const double *cells_mv, struct can_msg *frames)
{
    const struct cmu_bus *cmus = model->state;

    for (unsigned i = 0; i < 8; i++) {
        frames[i / 2].data[0] = (uint8_t)(cmus->bus.address[module] + 1);
        put_cell(model, frames[i / 2].data + 4 + i % 2 * 2, cells_mv[i]);
    }
    frames[0].data[1] = (uint8_t)cmus->bleeding[module];
    for (unsigned input = 0; input < 6; input++)
        frames[input / 2].data[(input < 2 ? 2 : 1) + input % 2] = sensor_byte(model, module, input);
}

static void wake(struct model *model)
{
    struct cmu_bus *cmus = model->state;
    const unsigned module = cmus->next, channels = cmus->bus.channels[module];
    /* A four-cell Outlander module leaves that frame out. */
    const bool lacks_last_cells = cmus->bus.mischief.partial[module] || (!is_imiev(model) && channels < 0x10);
    const int32_t period_ms = model->settings->module_period_ms;
    struct can_msg frames[4] = { 0 };
    double cells_mv[8];

    for (unsigned channel = 0; channel < 8; channel++)
        cells_mv[channel] = monitor_cell_mv(model, module, channels, channel);
    choose_cells(model, module, cells_mv);
    (is_imiev(model) ? fill_imiev : fill_outlander)(model, module, cells_mv, frames);
    for (unsigned k = 1; k <= 4; k++) {
        frames[k - 1].id = 0x600 + 0x10 * (cmus->bus.address[module] + 1) + k;
        frames[k - 1].length = 8;
        if (!lacks_last_cells || k != (is_imiev(model) ? 4 : 3))
            bus_emit(model, module, &frames[k - 1]);
    }
    cmus->next = (module + 1) % cmus->bus.count;
    model_wake_at(model, model_now_us(model) +
                             (known(period_ms) ? 1000 * (unsigned)period_ms : PERIOD_US) / cmus->bus.count);
}

static void set_target(struct model *model, unsigned module, double target_mv)
{
    struct cmu_bus *cmus = model->state;

    if (target_mv != cmus->target_mv[module])
        cmus->chosen[module] = false;
    cmus->target_mv[module] = target_mv;
}

static void take_frame(struct model *model, const struct can_msg *msg)
{
    const struct cmu_bus *cmus = model->state;
    double target_mv = msg->data[0] * 256 + msg->data[1];

    if (msg->id != 0x3C3)
        return;
    if (msg->length != 8 || msg->data[2] > 1)
        model_error(model, "the balancing command is short, or bleeds every cell");
    if (!is_imiev(model) && (msg->data[3] != 0x04 || msg->data[4] != 0x03))
        model_error(model, "the balancing command lacks its 04 03");
    if (is_imiev(model) && cmus->target_unit == 0)
        target_mv = 2100 + target_mv * model->settings->imiev_step_mv;
    for (unsigned i = 0; i < cmus->bus.count; i++)
        if (!monitor_mute(model, i))
            set_target(model, i, msg->data[2] ? target_mv : INFINITY);
}

static void reset_module(struct model *model, unsigned module)
{
    set_target(model, module, INFINITY);
}

/* An i-MiEV's own pack has its two short modules at 6 and 12. */
static void shorten_imiev(struct model *model)
{
    struct module_bus *bus = model->state;
    const struct settings *settings = model->settings;
    int32_t usual_cells = 0;

    for (unsigned i = 0; i < bus->count; i++)
        usual_cells += bus->address[i] % 6 == 5 ? 4 : 8;
    for (unsigned i = 0; i < bus->count; i++) {
        if (usual_cells == settings->cells_in_series * settings->strings)
            bus->channels[i] = bus->address[i] % 6 == 5 ? 0x0F : 0xFF;
        if (bus->channels[i] < 0x10)
            bus->inputs[i] = monitor_inputs(settings, 0x07);
    }
}

static void create(struct model *model)
{
    const unsigned count = (unsigned)model->settings->module_count;

    if (!bus_fill(model, count, is_imiev(model) || count > 10 ? 0xFFF : 0x7DF, 8,
                  is_imiev(model) ? 0x3F : 0x1F))
        return;
    if (is_imiev(model))
        shorten_imiev(model);
    for (unsigned i = 0; i < count; i++)
        reset_module(model, i);
    bus_attach(model, 500);
    model_wake_at(model, 3000);
}

const struct model_type mitsubishi_model = {
    .name = "mitsubishi",
    .state_size = sizeof(struct cmu_bus),
    .keys = keys,
    .events = monitor_events,
    .create = create,
    .wake = wake,
    .frame = take_frame,
    .module_reset = reset_module,
};
