/* Time, and the models that live in it. */
#include "firmware/sim/world/world.h"

#include <stdlib.h>
#include <string.h>

#include "common/host/suggest.h"

struct world *world_create(struct sim_config *config, const struct trace *trace)
{
    struct world *world = calloc(1, sizeof *world);

    if (!world)
        return NULL;
    world->config = config;
    world->board = config->board;
    world->settings = &config->built;
    world->trace = *trace;
    world->random = (uint64_t)config->options.seed;
    world->first_wake_us = NEVER_US;
    for (unsigned port = 0; port < CAN_PORTS_MAX; port++)
        can_bus_start(&world->can[port]);
    for (unsigned port = 0; port < SERIAL_PORT_COUNT; port++)
        world->serial[port].due_us = NEVER_US;
    board_pins_start(world);
    if (flash_start(world))
        return world;
    world_destroy(world);
    return NULL;
}

void world_destroy(struct world *world)
{
    if (!world)
        return;
    for (unsigned i = 0; i < world->model_count; i++) {
        struct model *model = &world->slots[i].model;

        if (model->type->destroy)
            model->type->destroy(model);
        free(model->state);
    }
    flash_free(&world->flash);
    free(world);
}

void model_add(struct world *world, const struct model_type *type, const void *variant)
{
    void *state = world->model_count < MODELS_MAX ? calloc(1, type->state_size + 1) : NULL;

    if (!state) {
        fprintf(stderr, "packgate-sim: there is no room for the model %s\n", type->name);
        world->refused = true;
        return;
    }
    world->wake_us[world->model_count] = NEVER_US;
    world->slots[world->model_count++].model = (struct model){ .state = state,
                                                               .type = type,
                                                               .variant = variant,
                                                               .settings = world->settings,
                                                               .board = world->board,
                                                               .world = world };
}

bool world_start_models(struct world *world)
{
    for (unsigned i = 0; i < world->model_count && !world->refused; i++) {
        struct model *model = &world->slots[i].model;

        if (model->type->keys)
            sim_config_read_keys(world->config, model->type->keys, model->state);
        if (world->config->file.error_count)
            return false;
        model->plant = world->plant;
        if (model->type->create)
            model->type->create(model);
    }
    return !world->refused;
}

static bool knows_key(const struct world *world, const char *name)
{
    bool found = sim_keys_have(sim_option_keys, name);

    for (unsigned i = 0; i < world->model_count && !found; i++)
        found = sim_keys_have(world->slots[i].model.type->keys, name);
    return found || setting_by_key(name);
}

static void offer_keys(const struct ini_key *keys, struct suggestion *nearest)
{
    for (; keys && keys->name; keys++)
        suggestion_offer(nearest, keys->name);
}

static void refuse_key(struct world *world, const struct ini_entry *entry)
{
    struct suggestion nearest = { .typed = entry->key };

    offer_keys(sim_option_keys, &nearest);
    for (unsigned i = 0; i < world->model_count; i++)
        offer_keys(world->slots[i].model.type->keys, &nearest);
    ini_error(&world->config->file, entry->line, "%.60s: no simulated part has this key%s%s%s", entry->key,
              nearest.best ? "; did you mean \"" : "", nearest.best ? nearest.best : "",
              nearest.best ? "\"?" : "");
}

bool world_check_keys(struct world *world)
{
    const struct ini_section *section = world->config->section;

    for (size_t i = 0; section && i < section->entry_count; i++)
        if (!knows_key(world, section->entries[i].key))
            refuse_key(world, &section->entries[i]);
    return world->config->file.error_count == 0;
}

uint64_t world_now_us(const struct world *world)
{
    return world->now_us;
}

uint64_t model_now_us(const struct model *model)
{
    return model->world->now_us;
}

static void find_first_waker(struct world *world)
{
    world->first_wake_us = NEVER_US;
    for (unsigned i = 0; i < world->model_count; i++) {
        if (world->wake_us[i] < world->first_wake_us) {
            world->first_wake_us = world->wake_us[i];
            world->first_waker = i;
        }
    }
}

void model_wake_at(struct model *model, uint64_t time_us)
{
    struct world *world = model->world;

    world->wake_us[slot_of(model) - world->slots] = time_us < world->now_us ? world->now_us : time_us;
    find_first_waker(world);
    world_expect(world, world->first_wake_us);
}

static uint64_t earlier(uint64_t a_us, uint64_t b_us)
{
    return a_us < b_us ? a_us : b_us;
}

static uint64_t first_due_us(const struct world *world)
{
    return earlier(earlier(earlier(world->can[0].done_us, world->can[1].done_us), world->first_wake_us),
                   earlier(world->serial[SERIAL_MODULES].due_us, world->serial[SERIAL_DISPLAY].due_us));
}

static void run_due_event(struct world *world)
{
    if (world->serial[SERIAL_MODULES].due_us <= world->now_us) {
        serial_line_deliver(world, SERIAL_MODULES);
    } else if (world->serial[SERIAL_DISPLAY].due_us <= world->now_us) {
        serial_line_deliver(world, SERIAL_DISPLAY);
    } else if (world->can[0].done_us <= world->now_us) {
        can_bus_complete(world, 0);
    } else if (world->can[1].done_us <= world->now_us) {
        can_bus_complete(world, 1);
    } else if (world->first_wake_us <= world->now_us) {
        struct model *model = &world->slots[world->first_waker].model;

        model_wake_at(model, NEVER_US);
        if (model->type->wake)
            model->type->wake(model);
    }
}

void world_advance(struct world *world, uint64_t until_us)
{
    while (world->next_us <= until_us) {
        if (world->next_us > world->now_us)
            world->now_us = world->next_us;
        run_due_event(world);
        world->next_us = first_due_us(world);
    }
    if (until_us > world->now_us)
        world->now_us = until_us;
}

uint64_t world_next_event_us(const struct world *world)
{
    return earlier(first_due_us(world), earlier(serial_line_next_arrival_us(world, SERIAL_MODULES),
                                                serial_line_next_arrival_us(world, SERIAL_DISPLAY)));
}

void terminals_reset(struct world *world)
{
    for (unsigned i = 0; i < world->board->output_count; i++)
        terminal_output_set(world, i, 0);
    for (enum control_line line = 0; line < CONTROL_LINE_COUNT; line++)
        terminal_line_set(world, line, false);
    for (unsigned port = 0; port < world->board->can_ports; port++) {
        terminal_can_start(world, port, 0);
        world->can[port].health = (struct can_health){ .bus_off = world->can[port].broken };
    }
    for (enum serial_port port = 0; port < SERIAL_PORT_COUNT; port++)
        terminal_serial_start(world, port, 0, false);
    for (enum spi_bus bus = 0; bus < SPI_BUS_COUNT; bus++) {
        terminal_spi_select(world, bus, false);
        terminal_spi_start(world, bus, 0, 0);
    }
    flash_cut(world);
}

double model_random(struct model *model)
{
    return (double)(world_random_bits(model->world) >> 11) * 0x1p-53;
}

double model_noise(struct model *model)
{
    return world_noise(model->world);
}
