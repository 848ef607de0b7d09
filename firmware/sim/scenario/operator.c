/* Scenario events that act on the controller as a whole, and on the run. */
#include "firmware/sim/simulation.h"

static struct simulation *simulation_of(struct model *model)
{
    return *(struct simulation **)model->state;
}

static void end(struct model *model, const struct event_args *args)
{
    (void)args;
    simulation_of(model)->ended = true;
}

static void switch_power(struct model *model, const struct event_args *args)
{
    if (args->values[0] != 1)
        simulation_power_off(simulation_of(model));
    if (args->values[0] != 0)
        simulation_power_on(simulation_of(model), args->values[0] == 3 ? RESET_BROWN_OUT : RESET_POWER_ON);
}

static void probe(struct model *model, const struct event_args *args)
{
    const struct pack_report *report = simulation_report(simulation_of(model));

    (void)args;
    model_trace(model, "\"board\": \"%s\"", model->board->name);
    for (unsigned i = 0; i < model->world->model_count; i++) {
        struct model *other = &model->world->slots[i].model;

        if (other->type->probe)
            other->type->probe(other);
    }
    if (report)
        watch_trace_report(model->world, report);
}

static const struct event_type events[] = {
    { "end", end },
    { "probe", probe },
    { "power off|on|cycle|dip", switch_power },
    { 0 },
};

const struct model_type operator_model = { .name = "operator",
                                           .state_size = sizeof(struct simulation *),
                                           .events = events };
