/* How a board that carries a Teensy 3.2 describes its pins. Numbers are those printed on the Teensy. */
#pragma once

#include "firmware/board.h"

enum teensy_use {
    TEENSY_UNUSED,
    TEENSY_ACTIVE_HIGH,
    TEENSY_ACTIVE_LOW,
    TEENSY_OPEN_DRAIN, /* an output that is low when on, and floats when off */
    TEENSY_PWM,        /* active high */
    TEENSY_PULLED_UP,  /* an input that is on when low */
    TEENSY_PULLED_DOWN,
    TEENSY_ANALOG
};

struct teensy_pin {
    uint8_t number;
    uint8_t use; /* enum teensy_use */
};

/* CAN (3, 4), the modules (7, 8), the Nextion (9, 10) and SPI (10, 11, 13) have fixed pins. */
struct teensy_pins {
    struct teensy_pin outputs[OUTPUTS_MAX];
    struct teensy_pin inputs[INPUTS_MAX];
    struct teensy_pin lines[CONTROL_LINE_COUNT];
    struct teensy_pin analog[ANALOG_INPUT_COUNT];
    uint16_t pwm_hz;
};

/* Teensy Loader erases the program flash, which holds the events, and leaves the EEPROM with the rest. */
#define TEENSY_SETTINGS_WORDS 176
#define TEENSY_STATE_WORDS 64
#define TEENSY_EVENT_WORDS 512
#define TEENSY_EVENT_SECTORS 8

#define TEENSY_STORE                                                                                         \
    {                                                                                                        \
        [STORE_SETTINGS] = { TEENSY_SETTINGS_WORDS, 2, false },                                              \
        [STORE_STATE] = { TEENSY_STATE_WORDS, 2, false },                                                    \
        [STORE_EVENTS] = { TEENSY_EVENT_WORDS, TEENSY_EVENT_SECTORS, true },                                 \
    }
