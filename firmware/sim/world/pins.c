#include "firmware/sim/world/pins.h"

#include <math.h>

#include "firmware/sim/world/world.h"

void board_pins_start(struct world *world)
{
    for (unsigned i = 0; i < world->board->output_count; i++)
        if (known(world->settings->output_roles[i]))
            world->pins.outputs_wired |= ROLE_BIT(world->settings->output_roles[i]);
}

static void tell_models(struct world *world)
{
    for (unsigned i = 0; i < world->model_count; i++)
        if (world->slots[i].model.type->pins)
            world->slots[i].model.type->pins(&world->slots[i].model);
}

/* Where a role has both kinds of output, the coil hangs on the one that can hold it at a lower level. */
static uint8_t level_of_role(const struct world *world, int32_t role)
{
    uint8_t level = 0;

    for (unsigned i = 0; i < world->board->output_count; i++)
        if (world->settings->output_roles[i] == role && world->pins.levels[i] &&
            (!level || world->board->pwm_outputs & 1U << i))
            level = world->pins.levels[i];
    return level;
}

void terminal_output_set(struct world *world, unsigned index, uint8_t level)
{
    struct board_pins *pins = &world->pins;
    const bool pwm = index < OUTPUTS_MAX && world->board->pwm_outputs & 1U << index;
    int32_t role;
    bool was_on;

    if (index >= world->board->output_count) {
        world_error(world, "%s has no output %u", world->board->name, index + 1);
        return;
    }
    if (level && !pwm)
        level = LEVEL_ON;
    if (level == pins->levels[index])
        return;
    pins->levels[index] = level;
    role = max32(world->settings->output_roles[index], OUTPUT_NONE);
    was_on = pins->role_levels[role];
    pins->role_levels[role] = level_of_role(world, role);
    if (role != OUTPUT_NONE && was_on != (pins->role_levels[role] != 0))
        world_trace(world, "\"output\": \"%s\", \"on\": %s", choice_name(output_role_names, role),
                    was_on ? "false" : "true");
    world_trace(world, "\"pin\": \"out%u\", \"role\": \"%s\", \"level\": %u", index + 1,
                choice_name(output_role_names, role), level);
    tell_models(world);
}

void pins_input_set(struct world *world, enum input_role role, bool on)
{
    struct board_pins *pins = &world->pins;

    pins->input_roles = on ? pins->input_roles | ROLE_BIT(role) : pins->input_roles & ~ROLE_BIT(role);
    for (unsigned i = 0; i < world->board->input_count; i++)
        if (world->settings->input_roles[i] == (int32_t)role)
            pins->inputs = on ? pins->inputs | 1U << i : pins->inputs & ~(1U << i);
}

uint32_t terminal_inputs(const struct world *world)
{
    return world->pins.inputs;
}

uint32_t world_inputs_by_role(const struct world *world)
{
    return world->pins.input_roles;
}

void terminal_line_set(struct world *world, enum control_line line, bool on)
{
    if (on == world->pins.lines[line])
        return;
    if (!(world->board->control_lines & 1 << line))
        world_error(world, "%s has no control line %u", world->board->name, line);
    world->pins.lines[line] = on;
    tell_models(world);
}

int32_t terminal_analog_uv(struct world *world, enum analog_input input)
{
    struct model *model = world->pins.analog[input];

    if (!(world->board->analog_inputs & 1 << input))
        world_error(world, "%s has no analogue input %u", world->board->name, input);
    if (!model || !model->type->analog_v)
        return 0;
    return (int32_t)fmin(fmax(model->type->analog_v(model, input) * 1e6 + 0.5, 0), ANALOG_FULL_SCALE_UV);
}

struct pulse terminal_pulse(const struct world *world)
{
    return world->pins.pulse;
}

void model_analog_attach(struct model *model, enum analog_input input)
{
    model->world->pins.analog[input] = model;
}

uint8_t model_output(const struct model *model, enum output_role role)
{
    return model->world->pins.role_levels[role];
}

bool model_line(const struct model *model, enum control_line line)
{
    return model->world->pins.lines[line];
}

void model_input_set(struct model *model, enum input_role role, bool on)
{
    pins_input_set(model->world, role, on);
}

void model_pulse_set(struct model *model, struct pulse pulse)
{
    model->world->pins.pulse = pulse;
}
