/* UART1, which runs from the core's clock and has FIFOs, and UART2, from the bus clock and without. */
#include <inttypes.h>

#include "common/number.h"
#include "firmware/sim/emulator/line_rates.h"
#include "firmware/sim/emulator/mk20/mk20.h"

enum {
    BDH = 0x00,
    BDL = 0x01,
    C1 = 0x02,
    C2 = 0x03,
    S1 = 0x04,
    S2 = 0x05,
    C3 = 0x06,
    D = 0x07,
    C4 = 0x0A,
    PFIFO = 0x10,
    CFIFO = 0x11,
    TWFIFO = 0x13,
    TCFIFO = 0x14,
    RWFIFO = 0x15,
    RCFIFO = 0x16
};

#define C1_ILT BIT(2)
#define C2_RE BIT(2)
#define C2_TE BIT(3)
#define S1_OR BIT(3)
#define S1_IDLE BIT(4)
#define S1_RDRF BIT(5)
#define S1_TC BIT(6)
#define S1_TDRE BIT(7)
#define INTERRUPT_BITS 0xF0U /* the same in C2 and S1 */
#define S2_RXINV BIT(4)
#define PFIFO_RXFE BIT(3)
#define PFIFO_TXFE BIT(7)
#define CFIFO_RXFLUSH BIT(6)
#define CFIFO_TXFLUSH BIT(7)
#define MUX_UART 3

static const struct unit {
    unsigned irq, rx_pin, tx_pin, fifo_depth;
} units[] = { { 47, PIN(C, 3), PIN(C, 4), 8 }, { 49, PIN(D, 2), PIN(D, 3), 1 } };

static struct mk20_uart *state_of(struct peripheral *uart)
{
    return &((struct mk20 *)uart->owner)->uarts[uart->place->unit];
}

static unsigned depth(const struct peripheral *uart, uint32_t enable_bit)
{
    return uart->reg[PFIFO] & enable_bit ? units[uart->place->unit].fifo_depth : 1;
}

static void update_status(struct peripheral *uart)
{
    const struct mk20_uart *state = state_of(uart);
    uint32_t *reg = uart->reg;

    reg[S1] = with_bits(reg[S1], S1_TDRE, state->tx.count <= reg[TWFIFO]);
    reg[S1] = with_bits(reg[S1], S1_TC, state->tx.count == 0 && !state->shifting);
    reg[S1] = with_bits(reg[S1], S1_RDRF, state->rx.count >= reg[RWFIFO]);
    reg[TCFIFO] = state->tx.count;
    reg[RCFIFO] = state->rx.count;
    cpu_irq(uart->cpu, units[uart->place->unit].irq, reg[S1] & reg[C2] & INTERRUPT_BITS);
}

/* Only when a byte passes, because the divider is written in three parts. */
static void check_rate(struct peripheral *uart)
{
    struct mk20_uart *state = state_of(uart);

    if (!state->checked && !serial_rate_is_usual(state->baud))
        register_fail(uart, BDL, "%" PRIu32 " baud is not within 2 %% of any rate that a device uses",
                      state->baud);
    state->checked = true;
}

static void shift_out(struct peripheral *uart)
{
    struct mk20_uart *state = state_of(uart);

    if (state->shifting || state->tx.count == 0)
        return;
    const uint8_t byte = fifo_take(&state->tx);

    terminal_serial_write(cpu_world(uart->cpu), state->port, &byte, 1);
    cpu_watch_world(uart->cpu);
    state->shifting = true;
}

static void receive(struct peripheral *uart, uint8_t byte)
{
    struct mk20 *mk20 = uart->owner;
    struct mk20_uart *state = state_of(uart);

    if (!(uart->reg[C2] & C2_RE) || mk20->power.asleep)
        return;
    mk20_pin_require(uart, D, units[uart->place->unit].rx_pin, MUX_UART);
    check_rate(uart);
    state->idle_ns = cpu_now_ns(uart->cpu) + 11 * NS_PER_S / state->baud;
    if (state->rx.count < depth(uart, PFIFO_RXFE) && !(uart->reg[S1] & S1_OR)) {
        state->rx.bytes[state->rx.count++] = byte;
    } else {
        uart->reg[S1] |= S1_OR;
        mk20->chip.serial_overruns += !cpu_halted(uart->cpu);
    }
}

uint64_t mk20_uart_advance(struct peripheral *uart)
{
    struct world *world = ((struct mk20 *)uart->owner)->world;
    struct mk20_uart *state = state_of(uart);
    uint8_t byte;

    if (!state->running)
        return NEVER_NS;
    state->shifting = state->shifting && terminal_serial_waiting(world, state->port) > 0;
    shift_out(uart);
    while (terminal_serial_read(world, state->port, &byte, 1) == 1)
        receive(uart, byte);
    if (cpu_now_ns(uart->cpu) >= state->idle_ns) {
        state->idle_ns = NEVER_NS;
        uart->reg[S1] |= S1_IDLE;
    }
    update_status(uart);
    return uart->reg[C2] & S1_IDLE ? state->idle_ns : NEVER_NS;
}

static void configure(struct peripheral *uart)
{
    const struct mk20 *mk20 = uart->owner;
    const uint32_t *reg = uart->reg;
    struct mk20_uart *state = state_of(uart);
    const uint32_t clock_hz = uart->place->unit == 0 ? mk20->clocks.core_hz : mk20->clocks.bus_hz;
    const uint32_t divider = field(reg[BDH], 0, 5) << 13 | reg[BDL] << 5 | field(reg[C4], 0, 5);
    const struct wire *wire = wire_on_pin(mk20->wiring, units[uart->place->unit].rx_pin);
    const uint32_t baud = divider >= 32 ? 2 * clock_hz / divider : 0;
    const bool inverted = reg[S2] & S2_RXINV;

    if (!(reg[C2] & (C2_RE | C2_TE)) ||
        (state->running && baud == state->baud && inverted == state->inverted))
        return;
    if (!wire || wire->kind != WIRE_SERIAL_RX || baud == 0) {
        register_fail(uart, C2,
                      baud ? "this board has no serial port on its pins" : "enabled with no baud rate");
        return;
    }
    *state = (struct mk20_uart){
        .idle_ns = NEVER_NS, .baud = baud, .port = wire->index, .running = true, .inverted = inverted
    };
    terminal_serial_start(cpu_world(uart->cpu), state->port, baud, inverted);
}

static void transmit(struct peripheral *uart, uint8_t byte)
{
    struct mk20_uart *state = state_of(uart);

    if (!(uart->reg[C2] & C2_TE) || !state->running || state->tx.count == depth(uart, PFIFO_TXFE)) {
        register_fail(uart, D, "written while the transmitter is off or full");
        return;
    }
    mk20_pin_require(uart, D, units[uart->place->unit].tx_pin, MUX_UART);
    check_rate(uart);
    state->tx.bytes[state->tx.count++] = byte;
    shift_out(uart);
}

static uint32_t uart_read(struct peripheral *uart, uint32_t offset)
{
    struct mk20_uart *state = state_of(uart);

    if (offset == D) {
        uart->reg[D] = state->rx.count ? fifo_take(&state->rx) : 0;
        uart->reg[S1] &= ~(S1_OR | S1_IDLE);
        update_status(uart);
    }
    return uart->reg[offset];
}

static void uart_write(struct peripheral *uart, const struct reg_write *write)
{
    struct mk20_uart *state = state_of(uart);

    switch (write->offset) {
    case D:
        transmit(uart, (uint8_t)write->value);
        break;
    case C1: /* anything but 8N1 */
        register_refuse_bits(uart, write, ~C1_ILT);
        break;
    case C3:
        register_refuse_bits(uart, write, UINT32_MAX);
        break;
    case CFIFO:
        state->rx.count = write->ones & CFIFO_RXFLUSH ? 0 : state->rx.count;
        state->tx.count = write->ones & CFIFO_TXFLUSH ? 0 : state->tx.count;
        uart->reg[CFIFO] = 0;
        break;
    default:
        configure(uart);
    }
    update_status(uart);
}

static const struct reg registers[] = {
    REG(BDH, 1, 0),    REG(BDL, 1, 4),    REG(C1, 1, 0),     REG(C2, 1, 0),
    REG(S1, 1, 0xC0),  REG(S2, 1, 0),     REG(C3, 1, 0),     REG(D, 1, 0),
    REG(C4, 1, 0),     REG(PFIFO, 1, 0),  REG(CFIFO, 1, 0),  REG(TWFIFO, 1, 0),
    REG(TCFIFO, 1, 0), REG(RWFIFO, 1, 1), REG(RCFIFO, 1, 0), { 0 },
};

const struct peripheral_type mk20_uart_type = { registers, uart_read, uart_write };
