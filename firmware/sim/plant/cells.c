/* Each cell is its resting voltage, a resistance, and one relaxation. A module has one temperature. */
#include <math.h>

#include "firmware/sim/plant/state.h"

#define STEP_S (CELL_STEP_MS / 1000.0)
#define JOULES_PER_K_AH 16.0 /* 45 g of cell hold 2.9 Ah */
#define COOLING_S 7200.0
#define RESISTANCE_DOUBLES_K 20.0

/* From -0.5 to 0.5 over the pack, in an order that has nothing to do with the modules. */
static double spread_of(unsigned index, unsigned count, unsigned stride)
{
    while (count > 1 && count % stride == 0)
        stride += 6;
    return count > 1 ? (double)(index * stride % count) / (count - 1) - 0.5 : 0;
}

static void start_cell(struct plant *plant, unsigned index, unsigned module)
{
    const struct plant_keys *keys = &plant->keys;
    const double capacity_ah = plant->world->settings->capacity_mah / 1000.0;
    const double rest_mv = known(keys->cell_mv) ? keys->cell_mv : plant->curve->usual_mv;
    const unsigned count = plant->cell_count;
    struct plant_cell *cell = &plant->cells[index];

    cell->module = (uint8_t)module;
    cell->string = (uint8_t)(index * plant->string_count / count);
    cell->capacity_as =
        capacity_ah * 3600 * (1 + spread_of(index, count, 7) * keys->capacity_spread_cpct / 1e4);
    cell->ohm_at_25 = known(keys->cell_resistance_uohm) ? keys->cell_resistance_uohm / 1e6
                                                        : plant->curve->ohm_ah / capacity_ah;
    cells_set_charge(plant, cell,
                     curve_charge(plant->curve, rest_mv + spread_of(index, count, 5) * keys->cell_spread_mv));
}

void plant_set_layout(struct plant *plant, const struct pack_layout *layout)
{
    plant->layout = *layout;
    plant->cell_count = 0;
    for (unsigned m = 0; m < layout->module_count; m++) {
        plant->modules[m] = (struct plant_module){ .first_cell = plant->cell_count,
                                                   .temperature_c = plant->ambient_c,
                                                   .factor_at_c = INFINITY };
        plant->cell_count += layout->cells[m];
    }
    plant->string_count = (unsigned)min32(plant->world->settings->strings, (int32_t)plant->cell_count);
    for (unsigned m = 0; m < layout->module_count; m++)
        for (unsigned c = 0; c < layout->cells[m]; c++)
            start_cell(plant, plant->modules[m].first_cell + c, m);
    cells_combine(plant);
    circuit_start(plant);
}

const struct pack_layout *plant_layout(const struct plant *plant)
{
    return &plant->layout;
}

void cells_set_charge(struct plant *plant, struct plant_cell *cell, double charge)
{
    cell->charge = charge;
    cell->rest_mv = curve_mv(plant->curve, charge, &cell->segment);
    cell->relax_mv = 0;
}

void cells_combine(struct plant *plant)
{
    double siemens = 0, short_circuit_a = 0;

    for (struct plant_module *m = plant->modules; m < plant->modules + plant->layout.module_count; m++) {
        if (fabs(m->temperature_c - m->factor_at_c) > 0.05) {
            m->factor_at_c = m->temperature_c;
            m->cold_factor = exp2((25 - fmin(m->temperature_c, 45)) / RESISTANCE_DOUBLES_K);
        }
    }
    for (unsigned s = 0; s < plant->string_count; s++)
        plant->strings[s].emf_v = plant->strings[s].ohm = 0;
    for (struct plant_cell *cell = plant->cells; cell < plant->cells + plant->cell_count; cell++) {
        cell->ohm = cell->ohm_at_25 * plant->modules[cell->module].cold_factor;
        plant->strings[cell->string].emf_v += (cell->rest_mv + cell->relax_mv) * 0.001;
        plant->strings[cell->string].ohm += cell->ohm;
    }
    for (unsigned s = 0; s < plant->string_count; s++) {
        siemens += 1 / plant->strings[s].ohm;
        short_circuit_a += plant->strings[s].emf_v / plant->strings[s].ohm;
    }
    plant->ohm = 1 / siemens;
    plant->emf_v = short_circuit_a * plant->ohm;
    for (struct plant_string *s = plant->strings; s < plant->strings + plant->string_count; s++) {
        s->share = plant->ohm / s->ohm;
        s->circulating_a = settled((plant->emf_v - s->emf_v) / s->ohm);
    }
}

static double string_current_a(const struct plant *plant, const struct plant_cell *cell, double pack_a)
{
    return plant->strings[cell->string].share * pack_a + plant->strings[cell->string].circulating_a;
}

static double bleed_a(const struct plant *plant, const struct plant_module *module, unsigned position)
{
    if (!(module->bleeding >> position & 1))
        return 0;
    return plant->cells[module->first_cell + position].rest_mv / 1000 / module->bleed_ohm;
}

/* Returns how much it has warmed its module. */
static double step_cell(struct plant *plant, struct plant_cell *cell, double pack_a, double drain_a)
{
    const struct curve *curve = plant->curve;
    const double current_a = string_current_a(plant, cell, pack_a);
    const double relaxed_mv = 1000 * current_a * cell->ohm * (curve->relax_ohm_ah / curve->ohm_ah);
    const double heat_w = current_a * (current_a * cell->ohm + cell->relax_mv * 0.001);
    const double per_as = STEP_S / cell->capacity_as;

    cell->charge += (current_a - drain_a - cell->leak_a) * per_as;
    cell->rest_mv = curve_mv(curve, cell->charge, &cell->segment);
    cell->relax_mv = settled(cell->relax_mv + (relaxed_mv - cell->relax_mv) * (STEP_S / curve->relax_s));
    return heat_w * per_as * (3600 / JOULES_PER_K_AH);
}

void cells_step(struct plant *plant)
{
    const uint8_t *levels = plant->world->pins.role_levels;
    const double pack_a = (plant->charge_as - plant->stepped_charge_as) / STEP_S;
    const double driven_k = ((levels[OUTPUT_HEATER] ? plant->keys.heater_dc_per_h : 0) -
                             (levels[OUTPUT_COOLER] ? plant->keys.cooler_dc_per_h : 0)) *
                            (STEP_S / 36000);

    plant->stepped_charge_as = plant->charge_as;
    for (unsigned m = 0; m < plant->layout.module_count; m++) {
        struct plant_module *module = &plant->modules[m];
        double warming_k = 0;

        for (unsigned c = 0; c < plant->layout.cells[m]; c++)
            warming_k +=
                step_cell(plant, &plant->cells[module->first_cell + c], pack_a, bleed_a(plant, module, c));
        module->temperature_c += warming_k / max32(plant->layout.cells[m], 1) + driven_k +
                                 (plant->ambient_c - module->temperature_c) * (STEP_S / COOLING_S);
    }
    cells_combine(plant);
}

double cells_true_mv(const struct plant *plant, const struct plant_cell *cell)
{
    return cell->rest_mv + cell->relax_mv +
           1000 * cell->ohm * string_current_a(plant, cell, plant->current_a);
}

/* A forced cell shows no drop, so its neighbours must show no rise. */
static double wire_drop_mv(const struct plant *plant, const struct plant_module *module, unsigned position)
{
    const double current_a = bleed_a(plant, module, position);

    if (current_a == 0 || plant->cells[module->first_cell + position].meddling.forced)
        return 0;
    return plant->keys.sense_wire_mohm * current_a;
}

/* A bleeder's current drops a voltage in both of its cell's wires, and each neighbour shares one of them. */
static double bleed_error_mv(const struct plant *plant, const struct plant_module *module, unsigned position)
{
    return (position ? wire_drop_mv(plant, module, position - 1) : 0) +
           wire_drop_mv(plant, module, position + 1) - 2 * wire_drop_mv(plant, module, position);
}

static bool meddled(struct meddling *meddling, double *ret_value)
{
    const bool any = meddling->wild || meddling->forced;

    *ret_value = meddling->wild ? meddling->wild_value : meddling->forced_value;
    meddling->wild = false;
    return any;
}

double plant_measure_cell_mv(struct plant *plant, unsigned module, unsigned cell)
{
    const struct plant_module *owner = &plant->modules[module];
    struct plant_cell *measured = &plant->cells[owner->first_cell + cell];
    double mv;

    if (meddled(&measured->meddling, &mv))
        return mv;
    mv = cells_true_mv(plant, measured) + measured->wire_error_mv +
         world_noise(plant->world) * plant->keys.cell_noise_uv * 0.001;
    if (owner->bleeding)
        mv += bleed_error_mv(plant, owner, cell);
    return mv > 0 ? mv : 0;
}

double plant_measure_sensor_c(struct plant *plant, unsigned module, unsigned sensor)
{
    double celsius;

    if (meddled(&plant->modules[module].sensors[sensor], &celsius))
        return celsius;
    return plant->modules[module].temperature_c +
           world_noise(plant->world) * plant->keys.temperature_noise_mc * 0.001;
}

double plant_module_mv(struct plant *plant, unsigned module)
{
    const struct plant_cell *cell = &plant->cells[plant->modules[module].first_cell];
    double sum_mv = 0;

    for (unsigned i = 0; i < plant->layout.cells[module]; i++, cell++)
        sum_mv += cell->meddling.forced ? cell->meddling.forced_value : cells_true_mv(plant, cell);
    return sum_mv;
}

void plant_bleed(struct plant *plant, unsigned module, uint16_t cells, double ohm)
{
    struct plant_module *bled = &plant->modules[module];

    cells &= (uint16_t)((1U << plant->layout.cells[module]) - 1);
    for (unsigned i = 0, changed = cells ^ bled->bleeding; changed >> i; i++)
        if (changed >> i & 1)
            world_trace(plant->world, "\"cell\": %u, \"bleeding\": %s", bled->first_cell + i + 1,
                        cells >> i & 1 ? "true" : "false");
    bled->bleeding = cells;
    bled->bleed_ohm = ohm;
}

bool plant_module_silent(const struct plant *plant, unsigned module)
{
    return plant->modules[module].silent;
}
