/* The isolation measuring circuit, with a leak from anywhere in the pack and the pack's capacitance to
 * chassis. */
#include <math.h>

#include "firmware/sim/devices/auxiliary/circuits.h"

#define ADC_NOISE_V 0.001

enum pole {
    NEGATIVE,
    POSITIVE
};

enum switch_health {
    SWITCH_WORKS,
    SWITCH_OPEN,
    SWITCH_CLOSED
};

struct isolation {
    int32_t isolation_capacitance_nf;
    double leak_s[3]; /* from the negative pole, the middle and the positive pole */
    int switches[2];  /* enum switch_health */
    bool divider_open[2], closed[2];
    double chassis; /* its height above the negative pole, as a share of the pack's voltage */
    uint64_t updated_us;
};

static double pole_s(const struct model *model, enum pole pole)
{
    const struct isolation *circuit = model->state;
    const bool closed = circuit->switches[pole] == SWITCH_WORKS ? circuit->closed[pole]
                                                                : circuit->switches[pole] == SWITCH_CLOSED;

    return (circuit->divider_open[pole] ? 0 : 1e-3 / model->settings->isolation_divider_kohm) +
           (closed ? 1e-3 / model->settings->isolation_test_kohm : 0);
}

/* Brings the chassis up to now, before anything changes. */
static void update(struct model *model)
{
    struct isolation *circuit = model->state;
    const double *leak_s = circuit->leak_s;
    const double total_s =
        pole_s(model, NEGATIVE) + pole_s(model, POSITIVE) + leak_s[0] + leak_s[1] + leak_s[2];
    const double elapsed_s = (double)(model_now_us(model) - circuit->updated_us) / 1e6;

    if (total_s > 0) {
        const double settled = (pole_s(model, POSITIVE) + leak_s[1] / 2 + leak_s[2]) / total_s;

        circuit->chassis =
            settled + (circuit->chassis - settled) *
                          exp(-elapsed_s * total_s / (circuit->isolation_capacitance_nf * 1e-9));
    }
    circuit->updated_us = model_now_us(model);
    circuit->closed[NEGATIVE] = model_line(model, LINE_ISOLATION_NEGATIVE);
    circuit->closed[POSITIVE] = model_line(model, LINE_ISOLATION_POSITIVE);
    if (circuit->closed[NEGATIVE] && circuit->closed[POSITIVE])
        model_error(model, "both test resistors are switched in");
}

static double pin_v(struct model *model, enum analog_input input)
{
    const struct isolation *circuit = model->state;
    const enum pole pole = input == ANALOG_ISOLATION_POSITIVE ? POSITIVE : NEGATIVE;

    update(model);

    const double share = pole == POSITIVE ? 1 - circuit->chassis : circuit->chassis;

    return (circuit->divider_open[pole]
                ? 0
                : share * plant_pack_v(model->plant) / model->settings->isolation_ratio) +
           ADC_NOISE_V * model_noise(model);
}

static void start_leak(struct model *model, const struct event_args *args)
{
    struct isolation *circuit = model->state;

    update(model);
    circuit->leak_s[(int)args->values[0]] = 1e-3 / args->values[1];
}

static void end_leaks(struct model *model, const struct event_args *args)
{
    struct isolation *circuit = model->state;

    (void)args;
    update(model);
    circuit->leak_s[0] = circuit->leak_s[1] = circuit->leak_s[2] = 0;
}

static void set_switch(struct model *model, const struct event_args *args)
{
    struct isolation *circuit = model->state;

    update(model);
    circuit->switches[(int)args->values[0]] = (int)args->values[1];
}

static void set_divider(struct model *model, const struct event_args *args)
{
    struct isolation *circuit = model->state;

    update(model);
    circuit->divider_open[(int)args->values[0]] = args->values[1] > 0;
}

static void create(struct model *model)
{
    struct isolation *circuit = model->state;

    circuit->chassis = 0.5;
    model_analog_attach(model, ANALOG_ISOLATION_POSITIVE);
    model_analog_attach(model, ANALOG_ISOLATION_NEGATIVE);
}

static const struct ini_key keys[] = {
    { INI_FIELD(struct isolation, isolation_capacitance_nf), .type = INI_NUMBER, .initial = "500", .min = 1,
      .max = 100000 },
    { 0 },
};

static const struct event_type events[] = {
    { "leak negative|middle|positive kohm <0.001..1000000>", start_leak },
    { "leak none", end_leaks },
    { "isolation switch negative|positive works|open|closed", set_switch },
    { "isolation divider negative|positive works|open", set_divider },
    { 0 },
};

const struct model_type isolation_model = {
    .name = "isolation",
    .state_size = sizeof(struct isolation),
    .keys = keys,
    .events = events,
    .create = create,
    .analog_v = pin_v,
    .pins = update,
};
