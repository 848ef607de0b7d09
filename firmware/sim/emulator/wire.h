/* What is soldered to each pin of the chip. It is kept apart from the firmware's tables, to check them. */
#pragma once

#include "firmware/board.h"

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
