/* A vehicle's 12 V battery and DC-DC converter, behind teslaBMSBL's divider. */
#include <math.h>

#include "firmware/sim/devices/auxiliary/circuits.h"

#define DIVIDER (4.99 / (20 + 4.99))
#define CONVERTER_V 13.8
#define FULL_V 12.8
#define CHARGE_V_PER_S 0.01

struct supply {
    double resting_v;
    uint64_t updated_us;
    bool converting;
};

static void update(struct model *model)
{
    struct supply *supply = model->state;
    const double elapsed_s = (double)(model_now_us(model) - supply->updated_us) / 1e6;

    if (supply->converting && supply->resting_v < FULL_V)
        supply->resting_v = fmin(FULL_V, supply->resting_v + CHARGE_V_PER_S * elapsed_s);
    supply->updated_us = model_now_us(model);
    supply->converting = model_output(model, OUTPUT_DCDC) > 0;
}

static double pin_v(struct model *model, enum analog_input input)
{
    const struct supply *supply = model->state;

    (void)input;
    return fmax(supply->resting_v, supply->converting ? CONVERTER_V : 0) * DIVIDER +
           0.001 * model_noise(model);
}

static void set_voltage(struct model *model, const struct event_args *args)
{
    struct supply *supply = model->state;

    update(model);
    supply->resting_v = args->values[0];
}

static void create(struct model *model)
{
    struct supply *supply = model->state;

    supply->resting_v = FULL_V;
    model_analog_attach(model, ANALOG_SUPPLY);
}

static const struct event_type events[] = { { "supply v <0..20>", set_voltage }, { 0 } };

const struct model_type supply_model = {
    .name = "supply",
    .state_size = sizeof(struct supply),
    .events = events,
    .create = create,
    .analog_v = pin_v,
    .pins = update,
};
