/* A charging station's pilot, behind an optocoupler, and the resistor in its plug. Both start unplugged. */
#include <math.h>

#include "firmware/sim/devices/chargers/charger.h"

#define PULL_UP_OHM 330.0
#define TYPE1_INLET_OHM 2700.0

struct station {
    double plug_siemens;
};

static void station_create(struct model *model)
{
    if (model->settings->proximity != PROXIMITY_OFF)
        model_analog_attach(model, ANALOG_PROXIMITY);
}

static double proximity_v(struct model *model, enum analog_input input)
{
    const struct station *station = model->state;
    const double inlet_siemens = model->settings->proximity == PROXIMITY_TYPE1 ? 1 / TYPE1_INLET_OHM : 0;

    (void)input;
    return 3.3 / (1 + PULL_UP_OHM * (station->plug_siemens + inlet_siemens)) + 0.002 * model_noise(model);
}

static void set_duty(struct model *model, const struct event_args *args)
{
    const uint32_t high_us =
        (uint32_t)lround(args->values[0] * 10) + (uint32_t)model->settings->pilot_delay_us;
    const bool steady = args->values[0] == 0 || high_us >= 1000;

    model_pulse_set(model, steady ? (struct pulse){ 0, 0 } : (struct pulse){ 1000, high_us });
}

static void set_resistor(struct model *model, const struct event_args *args)
{
    ((struct station *)model->state)->plug_siemens = 1 / args->values[0];
}

static const struct event_type events[] = {
    { "pilot percent <0..100>", set_duty },
    { "proximity ohm <1..1000000>", set_resistor },
    { 0 },
};

const struct model_type station_model = {
    .name = "station",
    .state_size = sizeof(struct station),
    .events = events,
    .create = station_create,
    .analog_v = proximity_v,
};
