/*
 * All that the portable firmware asks of its hardware. Each chip under mcu/ implements it, and so does the
 * simulator. No call waits, but for the short SPI transfer. A call for something that the board's table does
 * not offer is a bug.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/can_msg.h"

/* CAN. Frames leave in the order given. The driver recovers from bus-off by itself, without end. */

#define CAN_PORTS_MAX 2
#define HAL_CAN_QUEUE 32 /* frames waiting to be sent, per port */

struct can_health {
    uint16_t bus_off_count, dropped_rx, dropped_tx;
    bool bus_off;
};

void hal_can_start(unsigned port, uint32_t kbps);
/* A full queue drops its oldest frame, so that a bus that comes back gets fresh values. */
void hal_can_send(unsigned port, const struct can_msg *msg);
size_t hal_can_waiting(unsigned port);
bool hal_can_receive(unsigned port, struct can_msg *ret_msg);
struct can_health hal_can_health(unsigned port);

/* Serial ports, 8N1. */

enum serial_port {
    SERIAL_CONSOLE,
    SERIAL_MODULES,
    SERIAL_DISPLAY,
    SERIAL_PORT_COUNT
};

#define HAL_SERIAL_QUEUE 256 /* bytes, each way, at least */

void hal_serial_start(enum serial_port port, uint32_t baud, bool invert_rx);
size_t hal_serial_room(enum serial_port port);
/* Both return how many bytes they took. With nobody at the console, what is written there is dropped. */
size_t hal_serial_write(enum serial_port port, const uint8_t *bytes, size_t count);
size_t hal_serial_read(enum serial_port port, uint8_t *bytes, size_t size);
bool hal_console_attached(void);

/* SPI, high bit first. */

enum spi_bus {
    SPI_CHAIN1,
    SPI_CHAIN2,
    SPI_DISPLAY,
    SPI_BUS_COUNT
};

/* `mode` is 0 to 3. With `listen`, the bus's second, slave port collects what a transceiver clocks in. */
void hal_spi_start(enum spi_bus bus, uint32_t max_hz, unsigned mode, bool listen);
/* One chip select, of at most about 300 us. `in` may be NULL. */
void hal_spi_transfer(enum spi_bus bus, const uint8_t *out, uint8_t *in, size_t count);
/* An MC33664's wake-up: selected for 25 us, twice, 600 us apart, with no clock. It takes that long. */
void hal_spi_wake(enum spi_bus bus);
/* At least 128 bytes can wait. */
size_t hal_spi_collected(enum spi_bus bus, uint8_t *bytes, size_t size);

/* Pins. Indices count from 0: output 0 is OUT1. "On" is the signal's meaning, whatever the pin's polarity. */

#define LEVEL_ON 255

/* An output without PWM is on at any level but 0. */
void hal_output_set(unsigned index, uint8_t level);
/* Bit n is input n. */
uint32_t hal_inputs(void);

enum control_line {
    LINE_LED,
    LINE_CHAIN1_ENABLE,
    LINE_CHAIN2_ENABLE,
    LINE_DISPLAY_RESET,
    LINE_DISPLAY_DATA,       /* off for commands */
    LINE_ISOLATION_POSITIVE, /* switches the test resistor from that pole to the chassis */
    LINE_ISOLATION_NEGATIVE,
    CONTROL_LINE_COUNT
};

void hal_line_set(enum control_line line, bool on);

enum analog_input {
    ANALOG_CURRENT_LOW,
    ANALOG_CURRENT_HIGH,
    ANALOG_SUPPLY,
    ANALOG_LINK,
    ANALOG_PROXIMITY,
    ANALOG_THERMISTOR,
    ANALOG_ISOLATION_POSITIVE,
    ANALOG_ISOLATION_NEGATIVE,
    ANALOG_INPUT_COUNT
};

#define ANALOG_FULL_SCALE_UV 3300000

/* At the chip's pin, from a conversion of the last 10 ms; UNKNOWN if there was none. */
int32_t hal_analog_uv(enum analog_input input);

struct pulse {
    uint32_t period_us, high_us; /* both 0 if the level has been steady for 20 ms */
};

/* Of the board's pulse_input. */
struct pulse hal_pulse(void);

/*
 * Memory that outlives the power and a firmware update, with flash's rules: an erased word is all ones, and
 * is written once. A power cut leaves the word or sector in hand with any content. Before the first erase,
 * an area may hold anything.
 */

enum store_area {
    STORE_SETTINGS,
    STORE_STATE,
    STORE_EVENTS,
    STORE_AREA_COUNT
};

/* One operation runs at a time, over all areas. Call nothing else of these until it has ended. */
bool hal_store_busy(void);
uint32_t hal_store_read(enum store_area area, uint32_t word_index);
void hal_store_write(enum store_area area, uint32_t word_index, uint32_t word);
void hal_store_erase(enum store_area area, unsigned sector);

/* The chip. */

enum reset_cause {
    RESET_POWER_ON,
    RESET_BROWN_OUT,
    RESET_WATCHDOG,
    RESET_CRASH,
    RESET_REQUESTED,
    RESET_PIN
};

#define HAL_WATCHDOG_MS 250

enum reset_cause hal_reset_cause(void);
void hal_watchdog_feed(void);
/* Switches every output off and resets. The simulator's returns, and resets after this poll. */
void hal_restart(bool into_bootloader);
/* A digest of the chip's unique ID. */
uint32_t hal_unique_id(void);
/* Seconds since 1970, if a battery-backed clock has kept them. */
bool hal_clock_get(uint32_t *ret_time_s);
void hal_clock_set(uint32_t time_s);
/* Deep sleep after this poll, with outputs held, for this long or until the reset button. Time runs on. */
void hal_sleep(uint32_t duration_ms);
