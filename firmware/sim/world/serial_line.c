#include "firmware/sim/world/serial_line.h"

#include "firmware/sim/world/world.h"

static bool rates_agree(const struct serial_line *line)
{
    const uint32_t low = line->baud < line->model_baud ? line->baud : line->model_baud;

    return line->baud + line->model_baud - 2 * low <= line->model_baud / 33;
}

/* What a receiver makes of bits at the wrong rate or polarity: something else, and always the same. */
static uint8_t garbled(uint8_t byte)
{
    return (uint8_t)(~byte << 1 | 0x10);
}

static void wire_put(struct serial_wire *wire, uint64_t start_us, uint32_t baud, const uint8_t *bytes,
                     size_t count)
{
    const uint64_t byte_ns = baud ? UINT64_C(10000000000) / baud : 0;

    if (wire->idle_ns < start_us * 1000)
        wire->idle_ns = start_us * 1000;
    for (size_t i = 0; i < count && wire->count < SERIAL_WIRE_BYTES; i++) {
        const unsigned tail = (wire->head + wire->count++) % SERIAL_WIRE_BYTES;

        wire->idle_ns += byte_ns;
        wire->arrival_us[tail] = (wire->idle_ns + 999) / 1000;
        wire->bytes[tail] = bytes[i];
    }
}

static uint8_t wire_take(struct serial_wire *wire)
{
    const uint8_t byte = wire->bytes[wire->head];

    wire->head = (wire->head + 1) % SERIAL_WIRE_BYTES;
    wire->count--;
    return byte;
}

static uint64_t wire_due_us(const struct serial_wire *wire)
{
    return wire->count ? wire->arrival_us[wire->head] : NEVER_US;
}

void serial_line_deliver(struct world *world, enum serial_port port)
{
    struct serial_line *line = &world->serial[port];
    const uint8_t byte = wire_take(&line->to_model);

    line->due_us = wire_due_us(&line->to_model);
    if (line->model && line->model->type->byte)
        line->model->type->byte(line->model, rates_agree(line) ? byte : garbled(byte));
}

uint64_t serial_line_next_arrival_us(const struct world *world, enum serial_port port)
{
    const struct serial_wire *wire = &world->serial[port].to_controller;

    for (unsigned i = 0; i < wire->count; i++)
        if (wire->arrival_us[(wire->head + i) % SERIAL_WIRE_BYTES] > world->now_us)
            return wire->arrival_us[(wire->head + i) % SERIAL_WIRE_BYTES];
    return NEVER_US;
}

void terminal_serial_start(struct world *world, enum serial_port port, uint32_t baud, bool invert_rx)
{
    struct serial_line *line = &world->serial[port];

    if (baud && !(world->board->serial_ports & 1 << port))
        world_error(world, "%s has no serial port %u", world->board->name, port);
    if (port == SERIAL_CONSOLE)
        return;
    line->baud = baud;
    line->invert_rx = invert_rx;
    line->to_model.count = 0;
    line->to_model.idle_ns = 0;
    line->due_us = NEVER_US;
    while (wire_due_us(&line->to_controller) <= world->now_us)
        wire_take(&line->to_controller);
}

void console_line_flush(struct world *world)
{
    struct console_line *console = &world->console;
    char text[6 * CONSOLE_LINE_BYTES + 1];

    if (console->stalled || !console->length)
        return;
    if (console->sink) {
        console->sink(console->sink_context, console->pending, console->length);
    } else {
        trace_escape(console->pending, console->length, text, sizeof text);
        world_trace(world, "\"console\": \"%s\"", text);
    }
    console->length = 0;
}

static void console_write(struct world *world, const uint8_t *bytes, size_t count)
{
    struct console_line *console = &world->console;

    for (size_t i = 0; console->attached && i < count; i++) {
        console->pending[console->length++] = bytes[i];
        if (bytes[i] == '\n' || console->length >= HAL_SERIAL_QUEUE)
            console_line_flush(world);
    }
}

size_t console_line_type(struct world *world, const uint8_t *bytes, size_t count)
{
    struct serial_wire *wire = &world->serial[SERIAL_CONSOLE].to_controller;
    const unsigned before = wire->count;

    world->console.attached = true;
    wire_put(wire, world->now_us, 0, bytes, count);
    return wire->count - before;
}

size_t terminal_serial_waiting(const struct world *world, enum serial_port port)
{
    if (port == SERIAL_CONSOLE)
        return world->console.stalled ? world->console.length : 0;
    return world->serial[port].to_model.count;
}

size_t terminal_serial_write(struct world *world, enum serial_port port, const uint8_t *bytes, size_t count)
{
    struct serial_line *line = &world->serial[port];
    const size_t room = HAL_SERIAL_QUEUE - terminal_serial_waiting(world, port);

    if (count > room)
        count = room;
    if (port == SERIAL_CONSOLE) {
        console_write(world, bytes, count);
    } else if (!line->baud) {
        world_error(world, "bytes were written to serial port %u, which is not started", port);
    } else {
        wire_put(&line->to_model, world->now_us, line->baud, bytes, count);
        line->due_us = wire_due_us(&line->to_model);
        world_expect(world, line->due_us);
    }
    return count;
}

/* A queue that has overrun has lost bytes. Which ones hardly matters, so the oldest go. */
static void drop_overrun(struct serial_wire *wire, uint64_t now_us)
{
    while (wire->count > HAL_SERIAL_QUEUE &&
           wire->arrival_us[(wire->head + HAL_SERIAL_QUEUE) % SERIAL_WIRE_BYTES] <= now_us)
        wire_take(wire);
}

size_t terminal_serial_read(struct world *world, enum serial_port port, uint8_t *bytes, size_t size)
{
    struct serial_line *line = &world->serial[port];
    struct serial_wire *wire = &line->to_controller;
    bool clear;
    size_t count = 0;

    if (!wire->count)
        return 0;
    clear = port == SERIAL_CONSOLE || (rates_agree(line) && line->invert_rx == line->model_inverted);
    if (port != SERIAL_CONSOLE)
        drop_overrun(wire, world->now_us);
    while (count < size && wire_due_us(wire) <= world->now_us) {
        const uint8_t byte = wire_take(wire);

        bytes[count++] = clear ? byte : garbled(byte);
    }
    return count;
}

bool terminal_console_attached(const struct world *world)
{
    return world->console.attached;
}

void model_serial_attach(struct model *model, enum serial_port port, uint32_t baud, bool inverted)
{
    struct serial_line *line = &model->world->serial[port];

    if (line->model && line->model != model)
        model_refuse(model, "its serial port is taken by %s", line->model->type->name);
    slot_of(model)->serial = line;
    line->model = model;
    line->model_baud = baud;
    line->model_inverted = inverted;
}

void model_serial_send(struct model *model, const uint8_t *bytes, size_t count, uint32_t delay_us)
{
    struct serial_line *line = slot_of(model)->serial;

    if (!line || !line->baud)
        return;
    drop_overrun(&line->to_controller, model->world->now_us);
    wire_put(&line->to_controller, model->world->now_us + delay_us, line->model_baud, bytes, count);
}
