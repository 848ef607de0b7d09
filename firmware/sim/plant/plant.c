/* The plant as a model of the world: its keys, its step and its probe. */
#include <math.h>

#include "firmware/sim/plant/state.h"

#define KEY(name, member) INI_NAMED(name, struct plant, keys.member), INI_NUMBER

static const char *const follows_names[] = { "can", "enables", "both", NULL };

static const struct ini_key keys[] = {
    { KEY("cell_mv", cell_mv), NULL, 0, 5000 },
    { KEY("cell_spread_mv", cell_spread_mv), "0", 0, 2000 },
    { KEY("capacity_spread_percent", capacity_spread_cpct), "0", 0, 10000, 2 },
    { KEY("cell_resistance_mohm", cell_resistance_uohm), NULL, 10, 1000000, 3 },
    { KEY("cell_noise_mv", cell_noise_uv), "0.1", 0, 100000, 3 },
    { KEY("temperature_noise_c", temperature_noise_mc), "0.01", 0, 10000, 3 },
    { KEY("sense_wire_mohm", sense_wire_mohm), "200", 0, 10000 },
    { KEY("temperature_c", temperature_dc), "25", -600, 1500, 1 },
    { KEY("heater_c_per_h", heater_dc_per_h), "20", 0, 100000, 1 },
    { KEY("cooler_c_per_h", cooler_dc_per_h), "20", 0, 100000, 1 },
    { KEY("contactor_close_ms", contactor_close_ms), "20", 0, 10000 },
    { KEY("contactor_open_ms", contactor_open_ms), "10", 0, 10000 },
    { KEY("contactor_drop_level", contactor_drop_level), "15", 1, 255 },
    { KEY("precharge_ohm", precharge_mohm), NULL, 100, 100000000, 3 },
    { KEY("link_uf", link_uf), NULL, 1, 100000000 },
    { KEY("link_discharge_ms", link_discharge_ms), "400", 1, 100000000 },
    { KEY("inverter_lag_ms", inverter_lag_ms), "200", 0, 600000 },
    { KEY("inverter_delay_ms", inverter_delay_ms), "0", 0, 20000 },
    { KEY("inverter_timeout_ms", inverter_timeout_ms), "5000", 100, INT32_MAX },
    { KEY("inverter_leak_over_v", inverter_leak_over_mv), "1000", 0, 1000000, 3 },
    { KEY("inverter_leak_a", inverter_leak_ma), "0", 0, 1000000, 3 },
    { INI_NAMED("inverter_follows", struct plant, keys.inverter_follows), INI_CHOICE,
      .choices = follows_names },
    { 0 },
};

static void create(struct model *model)
{
    struct plant *plant = model->state;

    model->plant = model->world->plant = plant;
    plant->world = model->world;
    plant->curve = curve_of(model->settings->chemistry);
    plant->ambient_c = plant->keys.temperature_dc / 10.0;
    plant->cell_step_in_ms = CELL_STEP_MS;
    loads_start(plant);
}

static void pins(struct model *model)
{
    model->plant->circuit.moving = true;
}

/* A forced current needs a way to flow, unless the scenario says that it bypasses the contactors. */
static bool forced_current_flows(const struct plant *plant)
{
    if (plant->current_bypasses || plant->circuit.main_path)
        return true;
    return plant->forced_a > 0 && plant->charger_direct &&
           plant->world->pins.role_levels[OUTPUT_CHARGE_ENABLE];
}

void plant_step(struct plant *plant)
{
    double link_fed_a, pack_fed_a = 0;

    if (plant->circuit.moving)
        circuit_move_contacts(plant);
    link_fed_a = loads_step_inverter(plant);
    *(plant->charger_direct ? &pack_fed_a : &link_fed_a) += loads_step_charger(plant);
    if (plant->current_forced) {
        link_fed_a = 0;
        pack_fed_a = forced_current_flows(plant) ? plant->forced_a : 0;
    }
    plant->current_a = pack_fed_a + circuit_step(plant, link_fed_a, pack_fed_a);
    if (plant->current_forced && plant->circuit.main_path && plant->circuit.link != LINK_SHORT)
        plant->current_a = plant->forced_a;
    plant->charge_as += plant->current_a * PLANT_STEP_S;
    plant->steps++;
    if (--plant->cell_step_in_ms == 0) {
        const double before_v = plant->emf_v;

        plant->cell_step_in_ms = CELL_STEP_MS;
        cells_step(plant);
        circuit_rework(plant);
        /* The cells really moved smoothly, so the link must not see a step. */
        if (plant->circuit.main_path)
            plant->circuit.link_v += plant->emf_v - before_v;
    }
}

double plant_current_a(const struct plant *plant)
{
    return plant->current_a;
}

double plant_mean_current_a(const struct plant *plant, struct current_window *window)
{
    const struct current_window before = *window;

    *window = (struct current_window){ plant->charge_as, plant->steps };
    if (before.steps == plant->steps)
        return plant->current_a;
    return (plant->charge_as - before.charge_as) / ((double)(plant->steps - before.steps) * PLANT_STEP_S);
}

double plant_pack_v(const struct plant *plant)
{
    return plant->emf_v + plant->current_a * plant->ohm;
}

static void probe(struct model *model)
{
    const struct plant *plant = model->plant;
    double low_mv = INFINITY, high_mv = -INFINITY, low_c = INFINITY, high_c = -INFINITY;
    double low_charge = INFINITY, high_charge = -INFINITY, mean_charge = 0;

    for (const struct plant_cell *cell = plant->cells; cell < plant->cells + plant->cell_count; cell++) {
        low_mv = fmin(low_mv, cells_true_mv(plant, cell));
        high_mv = fmax(high_mv, cells_true_mv(plant, cell));
        low_c = fmin(low_c, plant->modules[cell->module].temperature_c);
        high_c = fmax(high_c, plant->modules[cell->module].temperature_c);
        low_charge = fmin(low_charge, cell->charge);
        high_charge = fmax(high_charge, cell->charge);
        mean_charge += cell->charge / plant->cell_count;
    }
    model_trace(
        model,
        "\"probe\": {\"voltage_v\": %.3f, \"link_v\": %.3f, \"current_a\": %.3f, \"charge_ah\": %.4f, "
        "\"soc_percent\": %.3f, \"soc_min_percent\": %.3f, \"soc_max_percent\": %.3f, "
        "\"cell_min_mv\": %.1f, \"cell_max_mv\": %.1f, \"temperature_min_c\": %.2f, "
        "\"temperature_max_c\": %.2f}",
        plant_pack_v(plant), plant_link_v(plant), plant->current_a, plant->charge_as / 3600,
        100 * mean_charge, 100 * low_charge, 100 * high_charge, low_mv, high_mv, low_c, high_c);
}

const struct model_type plant_model = {
    .name = "plant",
    .state_size = sizeof(struct plant),
    .keys = keys,
    .events = plant_events,
    .create = create,
    .pins = pins,
    .probe = probe,
};
