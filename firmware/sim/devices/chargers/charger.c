#include "firmware/sim/devices/chargers/charger.h"

#include <math.h>
#include <string.h>

#define STEP_MS 20
#define USUAL_RATING_A 12.0

static const struct ini_key keys[] = {
    { INI_NAMED("charger_rating_a", struct sim_charger, rating_ma), INI_NUMBER, NULL, 100, 1000000, 3 },
    { INI_NAMED("charger_ramp_ms", struct sim_charger, ramp_ms), INI_NUMBER, "2000", STEP_MS, 600000 },
    { INI_NAMED("mains", struct sim_charger, mains), INI_FLAG, "no" },
    { 0 },
};

static unsigned unit_count(const struct model *model)
{
    return model->variant ? (unsigned)model->settings->charger_count : 1;
}

static double offered_a(const struct sim_charger *charger)
{
    double sum_a = 0;

    for (unsigned i = 0; i < SIM_CHARGER_UNITS; i++)
        sum_a += charger->units[i].output_a;
    return sum_a;
}

double sim_unit_output_a(struct model *model, unsigned index)
{
    const double sum_a = offered_a(model->state);

    return sum_a > 0 ? plant_charger_a(model->plant) * sim_unit_of(model, index)->output_a / sum_a : 0;
}

double sim_unit_mains_a(struct model *model, unsigned index)
{
    return sim_unit_output_a(model, index) * plant_charger_v(model->plant) / SIM_CHARGER_EFFICIENCY /
           model->settings->mains_v;
}

/* A charger with no frames is switched by the relay, and was bought to suit the pack. */
static void follow_relay(struct model *model, struct sim_unit *unit)
{
    unit->enabled = model_output(model, OUTPUT_CHARGE_ENABLE);
    unit->limit_v = model->settings->cells_in_series * model->settings->cell_charge_mv / 1000.0;
    unit->limit_a = known(((struct sim_charger *)model->state)->rating_ma)
                        ? INFINITY
                        : model->settings->charge_max_ma / 1000.0;
}

static void step_unit(struct model *model, struct sim_unit *unit)
{
    const struct sim_charger *charger = model->state;
    const struct sim_charger_kind *kind = model->variant;
    const double rating_a = known(charger->rating_ma) ? charger->rating_ma / 1000.0 : USUAL_RATING_A;

    if (kind)
        unit->timed_out = model_now_us(model) - unit->commanded_us > 1000 * (uint64_t)kind->timeout_ms;
    else
        follow_relay(model, unit);

    const bool works = unit->enabled && !unit->timed_out && !unit->error_latched && !charger->faulty;
    const double wanted_a = charger->runaway ? rating_a : fmin(unit->limit_a, rating_a);

    unit->output_a = works ? fmin(wanted_a, unit->output_a + rating_a * STEP_MS / charger->ramp_ms) : 0;
}

static void charger_wake(struct model *model)
{
    struct sim_charger *charger = model->state;
    const struct sim_charger_kind *kind = model->variant;
    const uint64_t now_us = model_now_us(model);
    double limit_v = 0;

    for (unsigned i = 0; i < unit_count(model); i++) {
        step_unit(model, &charger->units[i]);
        limit_v = fmax(limit_v, charger->units[i].limit_v);
    }
    plant_charger_drive(model->plant, offered_a(charger), limit_v);
    if (kind && kind->report && !charger->silent &&
        now_us - charger->reported_us >= 1000 * (uint64_t)kind->status_period_ms) {
        charger->reported_us = now_us;
        for (unsigned i = 0; i < unit_count(model); i++)
            kind->report(model, i);
    }
    model_wake_at(model, now_us + 1000 * (uint64_t)STEP_MS);
}

static void charger_frame(struct model *model, const struct can_msg *msg)
{
    struct sim_charger *charger = model->state;
    const struct sim_charger_kind *kind = model->variant;

    for (unsigned i = 0; kind && charger->mains && i < unit_count(model); i++) {
        if (kind->hear(model, i, msg)) {
            charger->units[i].commanded_us = model_now_us(model);
            charger->units[i].timed_out = false;
        }
    }
}

/* The mains feeds its logic too, so without it the charger is silent and forgets everything. */
static void plug(struct model *model, bool mains)
{
    struct sim_charger *charger = model->state;

    charger->mains = mains;
    memset(charger->units, 0, sizeof charger->units);
    plant_charger_drive(model->plant, 0, 0);
    model_input_set(model, INPUT_AC_PRESENT, mains);
    model_wake_at(model, mains ? model_now_us(model) + 500 : NEVER_US);
}

static void charger_create(struct model *model)
{
    const struct sim_charger_kind *kind = model->variant;
    const int32_t kbps = model->settings->charger_kbps;

    if (kind)
        model_can_attach(model, (unsigned)model->settings->charger_port,
                         known(kbps) ? (uint32_t)kbps : kind->kbps);
    if (((struct sim_charger *)model->state)->mains)
        plug(model, true);
}

static void charger_probe(struct model *model)
{
    double mains_a = 0;

    for (unsigned i = 0; i < unit_count(model); i++)
        mains_a += sim_unit_mains_a(model, i);
    if (((struct sim_charger *)model->state)->mains)
        model_trace(model, "\"charger_a\": %.3f, \"mains_a\": %.3f", plant_charger_a(model->plant), mains_a);
}

static void set_mains(struct model *model, const struct event_args *args)
{
    plug(model, args->values[0] != 0);
}

static void set_health(struct model *model, const struct event_args *args)
{
    struct sim_charger *charger = model->state;

    charger->faulty = args->values[0] == 1;
    charger->silent = args->values[0] == 2;
    charger->runaway = args->values[0] == 3;
}

static const struct event_type events[] = {
    { "mains off|on", set_mains },
    { "charger works|fault|silent|runaway", set_health },
    { 0 },
};

static const struct model_type charger_model = {
    .name = "charger",
    .state_size = sizeof(struct sim_charger),
    .keys = keys,
    .events = events,
    .create = charger_create,
    .wake = charger_wake,
    .frame = charger_frame,
    .probe = charger_probe,
};

void charger_models_add(struct world *world, const struct settings *settings)
{
    static const struct sim_charger_kind *const kinds[] = {
        [CHARGER_BRUSA] = &sim_brusa, [CHARGER_VOLT] = &sim_volt, [CHARGER_ELTEK] = &sim_eltek,
        [CHARGER_ELCON] = &sim_elcon, [CHARGER_CODA] = &sim_coda,
    };

    /* A Victron charger is the plant's inverter, and an EVCC's model brings its own. */
    if (settings->charger != CHARGER_VICTRON && (settings->mode == MODE_EV || settings->mode == MODE_ESS))
        model_add(world, &charger_model, kinds[settings->charger]);
    if (settings->pilot || settings->proximity != PROXIMITY_OFF)
        model_add(world, &station_model, NULL);
}
