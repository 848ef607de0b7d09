#include "firmware/sim/native/hal.h"

#include "firmware/sim/world/world.h"

#define SPI_TRANSFER_MAX_US 400

static struct native_chip *current;

void native_hal_use(struct native_chip *chip)
{
    current = chip;
}

static bool board_has(bool has, const char *what)
{
    if (!has)
        world_error(current->world, "%s has no %s", current->world->board->name, what);
    return has;
}

static bool has_can(unsigned port)
{
    return board_has(port < current->world->board->can_ports, "such CAN port");
}

void hal_can_start(unsigned port, uint32_t kbps)
{
    terminal_can_start(current->world, port, kbps * 1000);
}

void hal_can_send(unsigned port, const struct can_msg *msg)
{
    terminal_can_send(current->world, port, msg);
}

size_t hal_can_waiting(unsigned port)
{
    return has_can(port) ? terminal_can_waiting(current->world, port) : 0;
}

bool hal_can_receive(unsigned port, struct can_msg *ret_msg)
{
    return has_can(port) && terminal_can_receive(current->world, port, ret_msg);
}

struct can_health hal_can_health(unsigned port)
{
    return has_can(port) ? terminal_can_health(current->world, port) : (struct can_health){ 0 };
}

void hal_serial_start(enum serial_port port, uint32_t baud, bool invert_rx)
{
    terminal_serial_start(current->world, port, baud, invert_rx);
}

size_t hal_serial_room(enum serial_port port)
{
    return HAL_SERIAL_QUEUE - terminal_serial_waiting(current->world, port);
}

size_t hal_serial_write(enum serial_port port, const uint8_t *bytes, size_t count)
{
    return terminal_serial_write(current->world, port, bytes, count);
}

size_t hal_serial_read(enum serial_port port, uint8_t *bytes, size_t size)
{
    return terminal_serial_read(current->world, port, bytes, size);
}

bool hal_console_attached(void)
{
    return terminal_console_attached(current->world);
}

void hal_spi_start(enum spi_bus bus, uint32_t max_hz, unsigned mode, bool listen)
{
    current->spi_listens[bus] = listen;
    current->spi_hz[bus] = max_hz;
    terminal_spi_start(current->world, bus, max_hz, mode);
}

void hal_spi_transfer(enum spi_bus bus, const uint8_t *out, uint8_t *in, size_t count)
{
    struct world *world = current->world;
    const uint64_t start_us = world_now_us(world), hz = current->spi_hz[bus] ? current->spi_hz[bus] : 1000000;

    if (count * UINT64_C(8000000) / hz > SPI_TRANSFER_MAX_US)
        world_error(world, "an SPI transfer of %zu bytes holds the processor for too long", count);
    terminal_spi_select(world, bus, true);
    for (size_t i = 0; i < count; i++) {
        const uint8_t byte = terminal_spi_exchange(world, bus, out[i]);

        if (in)
            in[i] = byte;
        world_advance(world, start_us + (i + 1) * UINT64_C(8000000) / hz);
    }
    terminal_spi_select(world, bus, false);
}

void hal_spi_wake(enum spi_bus bus)
{
    struct world *world = current->world;

    for (unsigned pulse = 0; pulse < 2; pulse++) {
        world_advance(world, world_now_us(world) + pulse * 600);
        terminal_spi_select(world, bus, true);
        world_advance(world, world_now_us(world) + 25);
        terminal_spi_select(world, bus, false);
    }
}

size_t hal_spi_collected(enum spi_bus bus, uint8_t *bytes, size_t size)
{
    if (!current->spi_listens[bus]) {
        world_error(current->world, "SPI bus %u was not started with its slave port", bus);
        return 0;
    }
    return terminal_spi_collected(current->world, bus, bytes, size);
}

void hal_output_set(unsigned index, uint8_t level)
{
    if (!current->restart)
        terminal_output_set(current->world, index, level);
}

uint32_t hal_inputs(void)
{
    return terminal_inputs(current->world);
}

void hal_line_set(enum control_line line, bool on)
{
    terminal_line_set(current->world, line, on);
}

int32_t hal_analog_uv(enum analog_input input)
{
    return terminal_analog_uv(current->world, input);
}

struct pulse hal_pulse(void)
{
    board_has(current->world->board->pulse_input >= 0, "pulse input");
    return terminal_pulse(current->world);
}

bool hal_store_busy(void)
{
    return terminal_store_busy(current->world);
}

uint32_t hal_store_read(enum store_area area, uint32_t word_index)
{
    return terminal_store_read(current->world, area, word_index);
}

void hal_store_write(enum store_area area, uint32_t word_index, uint32_t word)
{
    terminal_store_write(current->world, area, word_index, word);
}

void hal_store_erase(enum store_area area, unsigned sector)
{
    terminal_store_erase(current->world, area, sector);
}

enum reset_cause hal_reset_cause(void)
{
    return current->reset_cause;
}

void hal_watchdog_feed(void)
{
    current->fed_us = world_now_us(current->world);
}

/* The native build has no bootloader to stay in. */
void hal_restart(bool into_bootloader)
{
    (void)into_bootloader;
    current->restart = true;
}

uint32_t hal_unique_id(void)
{
    return current->unique_id;
}

bool hal_clock_get(uint32_t *ret_time_s)
{
    return terminal_clock_get(current->world, ret_time_s);
}

void hal_clock_set(uint32_t time_s)
{
    terminal_clock_set(current->world, time_s);
}

void hal_sleep(uint32_t duration_ms)
{
    board_has(current->world->board->can_sleep, "deep sleep");
    terminals_sleep(current->world, duration_ms);
    current->asleep_until_us = world_now_us(current->world) + UINT64_C(1000) * duration_ms;
}
