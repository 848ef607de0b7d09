/* A serial line between the controller and one device, and the console, which takes no time. */
#pragma once

#include "firmware/sim/model.h"

#define SERIAL_WIRE_BYTES 2048

/* Bytes under way, each with the time of its stop bit. */
struct serial_wire {
    unsigned head, count;
    uint64_t idle_ns;
    uint64_t arrival_us[SERIAL_WIRE_BYTES];
    uint8_t bytes[SERIAL_WIRE_BYTES];
};

struct serial_line {
    uint64_t due_us; /* of the next byte to reach the device, or NEVER_US */
    struct model *model;
    uint32_t baud, model_baud;
    bool invert_rx, model_inverted;
    struct serial_wire to_model, to_controller;
};

#define CONSOLE_LINE_BYTES 400

struct console_line {
    bool attached;
    bool stalled; /* the reader has stopped reading */
    size_t length;
    uint8_t pending[CONSOLE_LINE_BYTES];
    /* Takes the output in place of the trace. */
    void (*sink)(void *context, const uint8_t *bytes, size_t count);
    void *sink_context;
};

/* At `due_us`. */
void serial_line_deliver(struct world *world, enum serial_port port);
/* When the next byte reaches the controller, or NEVER_US. */
uint64_t serial_line_next_arrival_us(const struct world *world, enum serial_port port);

/* Returns how many bytes it took. */
size_t console_line_type(struct world *world, const uint8_t *bytes, size_t count);
/* Passes on what the controller has written, as far as the reader reads. */
void console_line_flush(struct world *world);
