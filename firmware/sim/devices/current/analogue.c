/* A Hall sensor with one output or two, and a divider on the link. */
#include <math.h>

#include "firmware/sim/devices/current/sensor.h"

#define SUPPLY_V 5.0
#define HEADROOM_V 0.25
#define CONVERTER_NOISE_V 0.0002

/* 0 is the sensitive output. */
static unsigned output_at(const struct model *model, enum analog_input input)
{
    return (input == ANALOG_CURRENT_HIGH) != (model->settings->current_swap_ranges == SETTING_YES);
}

static void hall_create(struct model *model)
{
    for (enum analog_input input = ANALOG_CURRENT_LOW; input <= ANALOG_CURRENT_HIGH; input++) {
        const unsigned output = output_at(model, input);

        if (output == 1 && model->settings->current_sensor != CURRENT_ANALOGUE_DUAL)
            continue;
        if (!known(model->settings->current_uv_per_a[output]))
            model_refuse(model, "an analogue sensor needs its millivolts per amp");
        model_analog_attach(model, input);
    }
}

/* "silent" is a lost supply, and "error" a lost ground. */
static double hall_v(struct model *model, enum analog_input input)
{
    const struct sim_sensor *sensor = model->state;
    const struct settings *settings = model->settings;
    const unsigned output = output_at(model, input);
    const double divider = settings->current_divider_milli / 1000.0;
    const double zero_v = known(settings->current_zero_uv[output])
                              ? settings->current_zero_uv[output] / 1e6 / divider
                              : SUPPLY_V / 2;
    const double output_v = zero_v + sim_sensor_sample_a(model, plant_current_a(model->plant)) *
                                         settings->current_uv_per_a[output] / 1e6;

    if (sensor->silent || sensor->failed)
        return sensor->silent ? 0 : SUPPLY_V * divider;
    return fmin(fmax(output_v, HEADROOM_V), SUPPLY_V - HEADROOM_V) * divider +
           CONVERTER_NOISE_V * model_noise(model);
}

const struct model_type hall_model = {
    .name = "hall",
    .state_size = sizeof(struct sim_sensor),
    .keys = sim_sensor_keys,
    .events = sim_sensor_events,
    .create = hall_create,
    .analog_v = hall_v,
};

static void link_create(struct model *model)
{
    if (!known(model->settings->link_divider_centi))
        model_refuse(model, "an analogue link voltage needs link_divider");
    model_analog_attach(model, ANALOG_LINK);
}

static double link_v(struct model *model, enum analog_input input)
{
    (void)input;
    return plant_link_v(model->plant) * 100 / model->settings->link_divider_centi +
           CONVERTER_NOISE_V * model_noise(model);
}

const struct model_type link_divider_model = { .name = "link divider",
                                               .create = link_create,
                                               .analog_v = link_v };
