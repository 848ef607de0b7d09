#include "firmware/sim/simulation.h"

#include "firmware/app/controller.h"
#include "firmware/sim/plant/state.h"

#define AFTER_LAST_EVENT_MS 1000

static void tap(void *context, unsigned port, unsigned sender, const struct can_msg *msg)
{
    struct simulation *simulation = context;

    if (simulation->listener)
        simulation->listener(simulation->listener_context, port, sender, msg);
}

static bool start_models(struct simulation *simulation, bool with_image)
{
    struct world *world = simulation->world;

    model_add(world, &operator_model, NULL);
    if (world->refused)
        return false;
    *(struct simulation **)world->slots[0].model.state = simulation;
    simulation->remote = &world->slots[world->model_count].model;
    model_add(world, &remote_model, NULL);
    model_add(world, &plant_model, NULL);
    model_add(world, &wires_model, NULL);
    cell_models_add(world, world->settings);
    current_models_add(world, world->settings);
    charger_models_add(world, world->settings);
    inverter_models_add(world, world->settings);
    display_models_add(world, world->settings);
    auxiliary_models_add(world, world->settings);
#ifdef HAVE_EMULATOR
    if (with_image)
        model_add(world, &image_model, NULL); /* the last, where simulation_start() finds it */
#endif
    (void)with_image;
    if (!world_start_models(world) || !world_check_keys(world))
        return false;
    if (!world->plant->cell_count)
        ini_error(&world->config->file, 0, "these settings give the simulated pack no cells");
    return world->plant->cell_count;
}

static bool fill_store(struct world *world, struct sim_config *config)
{
    for (enum store_area area = 0; config->options.store == STORE_GARBAGE && area < STORE_AREA_COUNT; area++)
        flash_fill(world, area, true);
    if (config->options.store != STORE_HOLDS_SETTINGS ||
        controller_settings_image(config->board, &config->stored,
                                  terminal_store_words(world, STORE_SETTINGS)))
        return true;
    ini_error(&config->file, 0, "the settings do not fit the memory of %s", config->board->name);
    return false;
}

static struct machine *create_machine(const struct machine_setup *setup)
{
    if (!setup->image_path)
        return native_machine_create(setup);
#ifdef HAVE_EMULATOR
    return image_machine_create(setup);
#else
    fputs("packgate-sim: --image needs the emulator, and this build was made without libunicorn\n", stderr);
    return NULL;
#endif
}

bool simulation_start(struct simulation *simulation, struct sim_config *config, const struct trace *trace,
                      const char *image_path)
{
    const int32_t wrap_at_ms = config->options.wrap_at_ms;
    struct world *world = world_create(config, trace);

    *simulation = (struct simulation){ .world = world, .watch = WATCH_START };
    if (!world) {
        perror("packgate-sim");
        return false;
    }
    world->tap = tap;
    world->tap_context = simulation;
    if (!start_models(simulation, image_path) || !fill_store(world, config))
        return false;
    simulation->machine = create_machine(&(struct machine_setup){
        world, config->board, image_path, &world->slots[world->model_count - 1].model,
        known(wrap_at_ms) ? 0 - (uint32_t)wrap_at_ms : 0 });
    return simulation->machine;
}

void simulation_free(struct simulation *simulation)
{
    scenario_free(&simulation->scenario);
    if (simulation->machine)
        simulation->machine->destroy(simulation->machine);
    world_destroy(simulation->world);
}

const struct pack_report *simulation_report(struct simulation *simulation)
{
    struct machine *machine = simulation->machine;
    const struct pack_report *report = machine->report ? machine->report(machine) : NULL;

    if (!simulation->powered)
        return NULL;
    return report ? report : remote_report(simulation->remote);
}

void simulation_power_off(struct simulation *simulation)
{
    simulation->begun = true;
    if (!simulation->powered)
        return;
    simulation->powered = false;
    world_trace(simulation->world, "\"power\": false");
    if (simulation->machine->power_off)
        simulation->machine->power_off(simulation->machine);
    terminals_reset(simulation->world);
}

void simulation_power_on(struct simulation *simulation, enum reset_cause cause)
{
    if (simulation->powered)
        return;
    if (simulation->begun)
        world_trace(simulation->world, "\"power\": true");
    simulation->begun = simulation->powered = true;
    terminals_reset(simulation->world);
    simulation->machine->power_on(simulation->machine, cause);
}

static void step(struct simulation *simulation)
{
    struct world *world = simulation->world;
    const uint64_t until_us = ++simulation->now_ms * 1000;

    if (simulation->powered)
        simulation->machine->run(simulation->machine, until_us);
    if (world->trace.out && simulation_report(simulation))
        watch_step(&simulation->watch, world, simulation_report(simulation));
    if (world->console.length)
        console_line_flush(world);
    if (world->flash.cut_due)
        simulation_power_off(simulation);
    world_advance(world, until_us);
    plant_step(world->plant);
}

static void apply_due_events(struct simulation *simulation)
{
    while (scenario_next_ms(&simulation->scenario) <= simulation->now_ms)
        scenario_apply_next(&simulation->scenario);
}

void simulation_run(struct simulation *simulation, uint64_t until_ms)
{
    while (simulation->now_ms < until_ms && !simulation->ended) {
        uint64_t quiet_until_ms;

        apply_due_events(simulation);
        if (simulation->ended)
            break;
        if (!simulation->begun)
            simulation_power_on(simulation, RESET_POWER_ON);
        quiet_until_ms = scenario_next_ms(&simulation->scenario);
        if (quiet_until_ms > until_ms)
            quiet_until_ms = until_ms;
        while (simulation->now_ms < quiet_until_ms)
            step(simulation);
    }
}

void simulation_run_scenario(struct simulation *simulation)
{
    while (!simulation->ended && scenario_next_ms(&simulation->scenario) != NEVER_US)
        simulation_run(simulation, scenario_next_ms(&simulation->scenario) + 1);
    simulation_run(simulation, simulation->now_ms + AFTER_LAST_EVENT_MS - 1);
}
