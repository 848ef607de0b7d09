/* What a board can do. A setting that needs more is refused. */
#pragma once

#include "common/settings/settings.h"
#include "firmware/hal.h"

struct driver;
struct board;

/* The driver that these settings ask for, of one kind of device; NULL for none. */
typedef const struct driver *driver_selector(const struct settings *settings, const struct board *board);

/* Sent on the bus and written into each image. */
enum board_id {
    BOARD_SIMPBMS_V2 = 1,
    BOARD_TESLABMSBL = 2,
    BOARD_NUCLEO_F446 = 3
};

enum wiring_id {
    WIRING_EV,
    WIRING_ESS,
    WIRING_ESS_SHUNT_TRIP,
    WIRING_EVCC,
    WIRING_GATEWAY,
    WIRING_COUNT
};

/* What "auto" means for each output and input. */
struct wiring {
    uint8_t outputs[OUTPUTS_MAX]; /* enum output_role */
    uint8_t inputs[INPUTS_MAX];   /* enum input_role */
};

struct store_geometry {
    uint16_t sector_words;
    uint8_t sectors;   /* at least 2 */
    bool erase_stalls; /* an erase stops the processor, so it must wait until the pack is disconnected */
};

struct board {
    const char *name;
    uint8_t id; /* enum board_id */
    uint8_t can_ports;
    uint8_t output_count, input_count;
    uint16_t pwm_outputs;  /* bit n: output n takes a level */
    int8_t pulse_input;    /* the input that hal_pulse() times, or -1 */
    uint8_t serial_ports;  /* bits by enum serial_port */
    uint8_t spi_buses;     /* bits by enum spi_bus */
    uint8_t analog_inputs; /* bits by enum analog_input */
    uint8_t control_lines; /* bits by enum control_line */
    bool has_clock, can_sleep;
    struct store_geometry store[STORE_AREA_COUNT];
    const struct wiring *wiring[WIRING_COUNT]; /* NULL for a mode that the board cannot run */
    driver_selector *cells;                    /* the module families that it takes */
    /* Kinds of device that only some boards can use, so that the other images leave them out. Ends in NULL.
     */
    driver_selector *const *selectors;
    const struct gateway_hooks *gateway; /* with WIRING_GATEWAY */
    const void *pins;                    /* the chip's own description of where each signal is */
};

extern const struct board board_simpbms_v2, board_teslabmsbl, board_nucleo_f446;
