/* What is soldered to each pin of the chip. It is kept apart from the firmware's tables, to check them. */
#pragma once

#include "firmware/board.h"
#include "firmware/sim/emulator/cpu.h"

enum port {
    PORT_A,
    PORT_B,
    PORT_C,
    PORT_D,
    PORT_E,
    PORT_COUNT
};

#define PIN(port, bit) (32 * PORT_##port + (bit))

enum wire_kind {
    WIRE_END,
    WIRE_OUTPUT, /* `index` is that of hal.h, here and in the next three */
    WIRE_LINE,
    WIRE_INPUT,
    WIRE_ANALOG,
    WIRE_SERIAL_RX, /* `index` is an enum serial_port */
    WIRE_SERIAL_TX,
    WIRE_CAN,
    WIRE_SPI, /* `index` is an enum spi_bus */
    WIRE_SPI_SELECT
};

enum wire_flags {
    WIRE_ACTIVE_LOW = 1,
    WIRE_OPEN_DRAIN = 2, /* an output that must never be driven high */
    WIRE_SWITCH = 4,     /* an input that floats while it is off */
    WIRE_PULSE = 8       /* an input that also carries the pilot signal */
};

struct wire {
    enum wire_kind kind;
    unsigned index, pin, flags;
    const char *name;
};

/* `wiring` ends with WIRE_END. NULL if there is none. */
const struct wire *wire_on_pin(const struct wire *wiring, unsigned pin);

/* What a chip does with a pin is its share of time high, from 0 to LEVEL_ON, or else this. */
#define FLOATING (-1)

/* Of a pin that is high for `high` counts in each `period`. */
int pwm_level(uint32_t high, uint32_t period);

bool wire_is_driven_by_chip(const struct wire *wire);
/* What that pin's level means at the terminal. One that floats is off. */
uint8_t wire_level(const struct wire *wire, int pin_level);
/* Hands a change of wire_level() to the world. */
void wire_drive(const struct wire *wire, struct cpu *cpu, uint8_t level);
/* Of an input's pin. `inputs` has a bit for each terminal that is on. */
bool wire_is_high(const struct wire *wire, uint32_t inputs);
