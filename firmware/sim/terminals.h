/*
 * The simulated world as the board's terminals see it, in virtual microseconds since the scenario began.
 * Every call takes effect at world_now_us(). The native build's HAL and the MCU emulator both stand on this.
 */
#pragma once

#include "firmware/board.h"

#define NEVER_US UINT64_MAX

struct world;

uint64_t world_now_us(const struct world *world);
/* Runs the wires and the devices up to that time. An earlier time does nothing. */
void world_advance(struct world *world, uint64_t until_us);
/* When the next frame or byte ends or a device wakes; NEVER_US if nothing is pending. */
uint64_t world_next_event_us(const struct world *world);

/* The firmware did what real hardware would not accept. It is traced, and the run ends with status 1. */
__attribute__((format(printf, 2, 3))) void world_error(struct world *world, const char *format, ...);

/* As at a reset: outputs and lines go off, ports stop and their queues empty, and a store operation is cut.
 */
void terminals_reset(struct world *world);

/* Tells the trace that the chip goes into deep sleep. */
void terminals_sleep(struct world *world, uint32_t duration_ms);

/* CAN, with queues as hal.h describes them. A frame counts as waiting until its last bit has left. */
void terminal_can_start(struct world *world, unsigned port, uint32_t bits_per_s); /* 0 stops the port */
void terminal_can_send(struct world *world, unsigned port, const struct can_msg *msg);
size_t terminal_can_waiting(const struct world *world, unsigned port);
/* Withdraws every frame that has not yet won the bus. */
void terminal_can_abort(struct world *world, unsigned port);
bool terminal_can_receive(struct world *world, unsigned port, struct can_msg *ret_msg);
/* `bus_off` holds for as long as the scenario keeps the bus broken. Nothing passes meanwhile. */
struct can_health terminal_can_health(const struct world *world, unsigned port);

/* Serial, ten bits a byte. Ends that differ in rate by over 3 %, or in polarity, receive rubbish. */
void terminal_serial_start(struct world *world, enum serial_port port, uint32_t baud, bool invert_rx);
size_t terminal_serial_write(struct world *world, enum serial_port port, const uint8_t *bytes, size_t count);
/* Bytes written whose stop bit has not yet left, of at most HAL_SERIAL_QUEUE. The console takes no time. */
size_t terminal_serial_waiting(const struct world *world, enum serial_port port);
size_t terminal_serial_read(struct world *world, enum serial_port port, uint8_t *bytes, size_t size);
bool terminal_console_attached(const struct world *world);

/* SPI. An exchange takes no time here: the machine advances the world by the byte's length. */
void terminal_spi_start(struct world *world, enum spi_bus bus, uint32_t hz, unsigned mode);
void terminal_spi_select(struct world *world, enum spi_bus bus, bool selected);
uint8_t terminal_spi_exchange(struct world *world, enum spi_bus bus, uint8_t out);
/* What a transceiver has clocked into the bus's slave port. */
size_t terminal_spi_collected(struct world *world, enum spi_bus bus, uint8_t *bytes, size_t size);

/* Pins, by their meaning and index as in hal.h. The world knows which role is wired to which. */
void terminal_output_set(struct world *world, unsigned index, uint8_t level);
uint32_t terminal_inputs(const struct world *world);
/* ROLE_BIT of each input that is on. */
uint32_t world_inputs_by_role(const struct world *world);
void terminal_line_set(struct world *world, enum control_line line, bool on);
/* 0 to ANALOG_FULL_SCALE_UV. Each call is a conversion, with noise of its own. */
int32_t terminal_analog_uv(struct world *world, enum analog_input input);
struct pulse terminal_pulse(const struct world *world);

/* The store, with the board's geometry and the rules of hal.h. Breaking them is a world_error(). */
bool terminal_store_busy(struct world *world);
uint32_t terminal_store_read(struct world *world, enum store_area area, uint32_t word_index);
void terminal_store_write(struct world *world, enum store_area area, uint32_t word_index, uint32_t word);
void terminal_store_erase(struct world *world, enum store_area area, unsigned sector);
/* An area's words, for a machine that models the memory's controller itself. They outlive power cuts. */
uint32_t *terminal_store_words(struct world *world, enum store_area area);

/* The battery-backed clock. */
bool terminal_clock_get(const struct world *world, uint32_t *ret_time_s);
void terminal_clock_set(struct world *world, uint32_t time_s);
