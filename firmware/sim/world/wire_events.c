/* Scenario events that act on the board's terminals. */
#include <string.h>

#include "firmware/sim/scenario/pattern.h"
#include "firmware/sim/world/world.h"

static void set_input(struct model *model, const struct event_args *args)
{
    pins_input_set(model->world, (enum input_role)args->values[0], args->values[1] != 0);
}

static void send_frame(struct model *model, const struct event_args *args)
{
    const struct can_msg msg = pattern_frame(args->values);

    can_bus_send(model->world, world_telemetry_port(model->world), NODE_SCENARIO, &msg);
}

static void send_frame_on_port(struct model *model, const struct event_args *args)
{
    const struct can_msg msg = pattern_frame(args->values + 1);

    can_bus_send(model->world, (unsigned)args->values[0], NODE_SCENARIO, &msg);
}

static void break_bus(struct model *model, const struct event_args *args)
{
    can_bus_break(model->world, (unsigned)args->values[0], args->values[1] != 0);
}

static void flood_bus(struct model *model, const struct event_args *args)
{
    const struct can_msg msg = pattern_frame(args->values + 1);

    can_bus_flood(model->world, (unsigned)args->values[0], &msg);
}

static void end_flood(struct model *model, const struct event_args *args)
{
    can_bus_flood(model->world, (unsigned)args->values[0], NULL);
}

static uint8_t escaped_key(char letter)
{
    static const char letters[] = "rnebs", keys[] = "\r\n\033\b ";
    const char *found = strchr(letters, letter);

    return (uint8_t)(found ? keys[found - letters] : letter);
}

static void type_text(struct model *model, const struct event_args *args)
{
    for (const char *next = args->text; *next; next++) {
        const uint8_t key = *next == '\\' && next[1] ? escaped_key(*++next) : (uint8_t)*next;

        console_line_type(model->world, &key, 1);
    }
}

static void attach_console(struct model *model, const struct event_args *args)
{
    struct console_line *console = &model->world->console;

    console->attached = args->values[0] != 0;
    console->stalled = args->values[0] == 2;
    if (!console->attached)
        console->length = 0;
    console_line_flush(model->world);
}

static void damage_store(struct model *model, const struct event_args *args)
{
    const enum store_area area = (enum store_area)args->values[0];

    if (args->values[1] == 2)
        flash_corrupt(model->world, area);
    else
        flash_fill(model->world, area, args->values[1] != 0);
}

static void wear_store(struct model *model, const struct event_args *args)
{
    model->world->flash.worn_out = args->values[0] != 0;
}

static void arm_power_cut(struct model *model, const struct event_args *args)
{
    model->world->flash.cut_after = (uint32_t)args->values[0];
}

static void set_clock(struct model *model, const struct event_args *args)
{
    terminal_clock_set(model->world, (uint32_t)args->values[0]);
}

static const struct event_type events[] = {
    { "input <input> off|on", set_input },
    { "can <frame>", send_frame },
    { "can1|can2 <frame>", send_frame_on_port },
    { "can1|can2 repaired|broken", break_bus },
    { "can1|can2 flood <frame>", flood_bus },
    { "can1|can2 quiet", end_flood },
    { "console type <text>", type_text },
    { "console detach|attach|stall", attach_console },
    { "store settings|state|events blank|garbage|corrupt", damage_store },
    { "store works|fails", wear_store },
    { "power off in write <1..1000000>", arm_power_cut },
    { "clock s <0..4294967295>", set_clock },
    { 0 },
};

static void probe(struct model *model)
{
    const struct flash *flash = &model->world->flash;

    model_trace(model,
                "\"store\": {\"settings_writes\": %lu, \"state_writes\": %lu, \"events_writes\": %lu, "
                "\"erases\": %lu}",
                (unsigned long)flash->writes[STORE_SETTINGS], (unsigned long)flash->writes[STORE_STATE],
                (unsigned long)flash->writes[STORE_EVENTS],
                (unsigned long)flash->erases[STORE_SETTINGS] + flash->erases[STORE_STATE] +
                    flash->erases[STORE_EVENTS]);
}

const struct model_type wires_model = { .name = "wires", .events = events, .probe = probe };
