/* A world, the machine in it, and the scenario that disturbs them. */
#pragma once

#include "firmware/sim/machine.h"
#include "firmware/sim/scenario/remote.h"
#include "firmware/sim/scenario/scenario.h"
#include "firmware/sim/trace/watch.h"

struct simulation {
    struct world *world;
    struct machine *machine;
    struct model *remote;
    struct scenario scenario;
    struct watch watch;
    uint64_t now_ms;
    bool begun, powered, ended;
    /* Sees every frame on every bus, as the world's tap does. */
    void (*listener)(void *context, unsigned port, unsigned sender, const struct can_msg *msg);
    void *listener_context;
};

/*
 * The configuration must have its board, and must outlive the simulation, which must not move. `image_path`
 * is NULL for the native build. False, with the reason on standard error. Call simulation_free() either way.
 */
bool simulation_start(struct simulation *simulation, struct sim_config *config, const struct trace *trace,
                      const char *image_path);
void simulation_free(struct simulation *simulation);

/* Runs the milliseconds before `until_ms`, or up to an "end" event. */
void simulation_run(struct simulation *simulation, uint64_t until_ms);
/* Up to "end", or without one until a second after the last event. */
void simulation_run_scenario(struct simulation *simulation);

/* NULL while the controller is off, or has told nothing. */
const struct pack_report *simulation_report(struct simulation *simulation);

void simulation_power_off(struct simulation *simulation);
void simulation_power_on(struct simulation *simulation, enum reset_cause cause);

/* The events that act on the controller and on the run. Its state points to the simulation. */
extern const struct model_type operator_model;
