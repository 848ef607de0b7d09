/* A separate thermistor, stuck beside the pack's first sensor. */
#include <math.h>

#include "firmware/sim/devices/cells/monitors.h"

static double pin_v(struct model *model, enum analog_input input)
{
    const struct settings *settings = model->settings;
    const double celsius = plant_measure_sensor_c(model->plant, 0, 0),
                 open_v = settings->thermistor_open_mv / 1000.0;
    const double ohm = settings->thermistor_ohm * beta_ratio(celsius, settings->thermistor_beta_k);

    (void)input;
    return isnan(celsius) ? open_v : open_v * ohm / (ohm + settings->thermistor_pullup_ohm);
}

static void create(struct model *model)
{
    const bool has_own = model->board->analog_inputs >> ANALOG_THERMISTOR & 1;

    model_analog_attach(model, has_own ? ANALOG_THERMISTOR : ANALOG_CURRENT_HIGH);
}

const struct model_type thermistor_model = { .name = "thermistor", .create = create, .analog_v = pin_v };
