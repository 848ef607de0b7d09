/* Scenario events that act on the pack and its load. */
#include <math.h>

#include "firmware/sim/plant/state.h"

static struct plant_cell *cell_of(struct model *model, const struct event_args *args)
{
    return &model->plant->cells[(unsigned)args->values[0]];
}

static struct meddling *sensor_of(struct model *model, const struct event_args *args)
{
    unsigned sensor = (unsigned)args->values[0], module = 0;

    while (sensor >= model->plant->layout.sensors[module])
        sensor -= model->plant->layout.sensors[module++];
    return &model->plant->modules[module].sensors[sensor];
}

/* A closed link moves with the cells, so that no current flows that the scenario did not ask for. */
static void settle(struct plant *plant)
{
    const double before_v = plant->emf_v;

    cells_combine(plant);
    circuit_rework(plant);
    if (plant->circuit.main_path)
        plant->circuit.link_v += plant->emf_v - before_v;
}

static void set_all_charges(struct plant *plant, double charge)
{
    for (unsigned i = 0; i < plant->cell_count; i++)
        cells_set_charge(plant, &plant->cells[i], charge);
    settle(plant);
}

static void set_cells_mv(struct model *model, const struct event_args *args)
{
    set_all_charges(model->plant, curve_charge(model->plant->curve, args->values[0]));
}

static void set_cells_soc(struct model *model, const struct event_args *args)
{
    set_all_charges(model->plant, args->values[0] / 100);
}

static void set_cell_rest(struct model *model, const struct event_args *args)
{
    cells_set_charge(model->plant, cell_of(model, args), curve_charge(model->plant->curve, args->values[1]));
    settle(model->plant);
}

static void set_cell_resistance(struct model *model, const struct event_args *args)
{
    cell_of(model, args)->ohm_at_25 = args->values[1] / 1000;
    settle(model->plant);
}

static void set_cell_capacity(struct model *model, const struct event_args *args)
{
    cell_of(model, args)->capacity_as = args->values[1] * 3600;
}

static void set_cell_leak(struct model *model, const struct event_args *args)
{
    cell_of(model, args)->leak_a = args->values[1];
}

static void force(struct meddling *meddling, double value)
{
    meddling->forced = true;
    meddling->forced_value = value;
}

static void make_wild(struct meddling *meddling, double value)
{
    meddling->wild = true;
    meddling->wild_value = value;
}

static void force_cell(struct model *model, const struct event_args *args)
{
    force(&cell_of(model, args)->meddling, args->values[1]);
}

static void wild_cell(struct model *model, const struct event_args *args)
{
    make_wild(&cell_of(model, args)->meddling, args->values[1]);
}

static void free_cell(struct model *model, const struct event_args *args)
{
    cell_of(model, args)->meddling = (struct meddling){ 0 };
}

/* The wire at a cell's top is also the next cell's bottom, unless the module ends there. */
static void shift_wire(struct model *model, const struct event_args *args, double error_mv)
{
    struct plant_cell *cell = cell_of(model, args);

    cell->wire_error_mv = error_mv;
    if (cell + 1 < model->plant->cells + model->plant->cell_count && cell[1].module == cell->module)
        cell[1].wire_error_mv = -error_mv;
}

static void loosen_wire(struct model *model, const struct event_args *args)
{
    shift_wire(model, args, args->values[1]);
}

static void open_wire(struct model *model, const struct event_args *args)
{
    shift_wire(model, args, args->values[1] != 0 ? -cell_of(model, args)->rest_mv : 0);
}

static void force_sensor(struct model *model, const struct event_args *args)
{
    force(sensor_of(model, args), args->values[1]);
}

static void wild_sensor(struct model *model, const struct event_args *args)
{
    make_wild(sensor_of(model, args), args->values[1]);
}

static void open_sensor(struct model *model, const struct event_args *args)
{
    *sensor_of(model, args) = (struct meddling){ .forced = args->values[1] != 0, .forced_value = NAN };
}

static void set_ambient(struct model *model, const struct event_args *args)
{
    model->plant->ambient_c = args->values[0];
}

static void set_temperatures(struct model *model, const struct event_args *args)
{
    set_ambient(model, args);
    for (unsigned m = 0; m < model->plant->layout.module_count; m++)
        model->plant->modules[m].temperature_c = args->values[0];
    settle(model->plant);
}

static void silence_module(struct model *model, const struct event_args *args)
{
    model->plant->modules[(unsigned)args->values[0]].silent = args->values[1] != 0;
}

static void reset_module(struct model *model, const struct event_args *args)
{
    for (unsigned i = 0; i < model->world->model_count; i++) {
        struct model *other = &model->world->slots[i].model;

        if (other->type->module_reset)
            other->type->module_reset(other, (unsigned)args->values[0]);
    }
}

static void force_current(struct model *model, const struct event_args *args)
{
    model->plant->current_forced = true;
    model->plant->current_bypasses = false;
    model->plant->forced_a = args->values[0];
}

static void force_bypassing_current(struct model *model, const struct event_args *args)
{
    force_current(model, args);
    model->plant->current_bypasses = true;
}

static void free_current(struct model *model, const struct event_args *args)
{
    (void)args;
    model->plant->current_forced = false;
}

static void set_link(struct model *model, const struct event_args *args)
{
    struct circuit *circuit = &model->plant->circuit;

    circuit->link = (enum link_state)args->values[0];
    circuit->load_siemens = 0;
    circuit->live = false;
    circuit_rework(model->plant);
}

static void load_link(struct model *model, const struct event_args *args)
{
    model->plant->circuit.load_siemens = 1 / args->values[0];
    circuit_rework(model->plant);
}

static void hold_link(struct model *model, const struct event_args *args)
{
    model->plant->circuit.live = true;
    model->plant->circuit.live_v = args->values[0];
}

static void damage_contact(struct model *model, const struct event_args *args)
{
    const enum contact_id id = (enum contact_id)args->values[1];
    struct contact *contact = &model->plant->circuit.contacts[id];

    contact->welded = args->values[0] == 0;
    contact->stuck = args->values[0] == 1;
    model->plant->circuit.moving = true;
    if (contact->fitted && (contact->welded || contact->stuck))
        circuit_set_contact(model->plant, id, contact->welded);
}

static void switch_breaker(struct model *model, const struct event_args *args)
{
    if (model->plant->circuit.contacts[CONTACT_BREAKER].fitted)
        circuit_set_contact(model->plant, CONTACT_BREAKER, args->values[0] != 0);
    model->plant->circuit.moving = true;
}

static void set_demand(struct model *model, const struct event_args *args)
{
    struct plant_inverter *inverter = &model->plant->inverter;

    *(args->values[0] != 0 ? &inverter->load_a : &inverter->sun_a) = args->values[1];
}

static void set_obedience(struct model *model, const struct event_args *args)
{
    model->plant->inverter.ignores = args->values[0] != 0;
}

const struct event_type plant_events[] = {
    { "cells mv <0..5000>", set_cells_mv },
    { "cells soc <0..100>", set_cells_soc },
    { "cell <cell> mv <0..20000>", force_cell },
    { "cell <cell> wild mv <0..20000>", wild_cell },
    { "cell <cell> free", free_cell },
    { "cell <cell> rest mv <0..5000>", set_cell_rest },
    { "cell <cell> resistance mohm <0.01..1000>", set_cell_resistance },
    { "cell <cell> capacity ah <0.1..10000>", set_cell_capacity },
    { "cell <cell> leak a <0..100>", set_cell_leak },
    { "cell <cell> wire repaired|open", open_wire },
    { "cell <cell> wire mv <-5000..5000>", loosen_wire },
    { "temperature <sensor> c <-100..300>", force_sensor },
    { "temperature <sensor> wild c <-100..300>", wild_sensor },
    { "temperature <sensor> free|open", open_sensor },
    { "temperatures c <-60..150>", set_temperatures },
    { "ambient c <-60..150>", set_ambient },
    { "module <module> answers|silent", silence_module },
    { "module <module> reset", reset_module },
    { "current a <-20000..20000>", force_current },
    { "current a <-20000..20000> bypass", force_bypassing_current },
    { "current free", free_current },
    { "link normal|short|open", set_link },
    { "link load ohm <0.01..1000000>", load_link },
    { "link live v <0..2000>", hold_link },
    { "weld|jam|repair negative|precharge|positive|breaker", damage_contact },
    { "breaker open|close", switch_breaker },
    { "sun|load a <0..20000>", set_demand },
    { "inverter obeys|ignores", set_obedience },
    { 0 },
};
