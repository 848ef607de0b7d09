/* USART1 to USART3, in 8N1 and served by DMA. */
#include <inttypes.h>

#include "firmware/sim/emulator/line_rates.h"
#include "firmware/sim/emulator/stm32f4/stm32f4.h"
#include "firmware/sim/world/world.h"

enum {
    DR = 0x04,
    BRR = 0x08,
    CR1 = 0x0C,
    CR3 = 0x14
};

#define CR1_RE BIT(2)
#define CR1_TE BIT(3)
#define CR1_UE BIT(13)
#define CR3_DMAR BIT(6)
#define CR3_DMAT BIT(7)
#define AF_USART 7
#define TERMINAL_BAUD 115200

static const struct unit {
    enum serial_port port;
    unsigned tx_pin, rx_pin;
    struct f4_request tx, rx;
} units[] = {
    { SERIAL_DISPLAY, PIN(A, 9), PIN(A, 10), { 1, 7, 4 }, { 1, 2, 4 } },
    { SERIAL_CONSOLE, PIN(A, 2), PIN(A, 3), { 0, 6, 4 }, { 0, 5, 4 } },
    { SERIAL_MODULES, PIN(C, 10), PIN(C, 11), { 0, 4, 7 }, { 0, 1, 4 } },
};

static struct f4_uart *state_of(struct peripheral *usart)
{
    return &((struct f4 *)usart->owner)->uarts[usart->place->unit];
}

static void receive(struct peripheral *usart, const struct unit *unit)
{
    struct f4 *f4 = usart->owner;
    struct f4_uart *state = state_of(usart);
    const uint64_t now_ns = cpu_now_ns(usart->cpu);
    uint8_t byte;

    /* The world gives the console's bytes no time, so they get it here. */
    while (state->next_byte_ns <= now_ns) {
        if (terminal_serial_read(f4->world, unit->port, &byte, 1) == 0) {
            state->next_byte_ns = now_ns;
            return;
        }
        if (unit->port == SERIAL_CONSOLE)
            state->next_byte_ns += 10 * NS_PER_S / state->baud;
        f4_pin_require(usart, DR, unit->rx_pin, AF_USART);
        if (!(usart->reg[CR3] & CR3_DMAR) || !f4_dma_put(usart, DR, unit->rx, byte))
            f4->chip.serial_overruns++;
    }
}

static void transmit(struct peripheral *usart, const struct unit *unit)
{
    struct f4_uart *state = state_of(usart);
    const uint64_t now_ns = cpu_now_ns(usart->cpu);
    uint32_t count;
    const uint8_t *bytes = f4_dma_pending(usart, DR, unit->tx, &count);

    if (!bytes) {
        state->sending = false;
    } else if (!state->sending) {
        f4_pin_require(usart, DR, unit->tx_pin, AF_USART);
        terminal_serial_write(cpu_world(usart->cpu), unit->port, bytes, count);
        state->sending = true;
        state->sent_ns = now_ns + 10 * NS_PER_S * count / state->baud + NS_PER_US;
    } else if (now_ns >= state->sent_ns) {
        state->sending = false;
        f4_dma_finish(usart->owner, unit->tx);
    }
}

uint64_t f4_uart_advance(struct peripheral *usart)
{
    const struct unit *unit = &units[usart->place->unit];
    const struct f4_uart *state = state_of(usart);

    if (!state->baud)
        return NEVER_NS;
    if (usart->reg[CR1] & CR1_RE)
        receive(usart, unit);
    if (usart->reg[CR1] & CR1_TE && usart->reg[CR3] & CR3_DMAT)
        transmit(usart, unit);
    return state->sending ? state->sent_ns : NEVER_NS;
}

static void switch_on(struct peripheral *usart)
{
    const enum serial_port port = units[usart->place->unit].port;
    const uint32_t baud = usart->reg[BRR] >= 16 ? f4_bus_hz(usart) / usart->reg[BRR] : 0;
    struct world *world = cpu_world(usart->cpu);

    if (!serial_rate_is_usual(baud) ||
        (port == SERIAL_CONSOLE && (baud < TERMINAL_BAUD / 50 * 49 || baud > TERMINAL_BAUD / 50 * 51))) {
        register_fail(usart, BRR, "%" PRIu32 " baud is not within 2 %% of a rate that its device uses", baud);
        return;
    }
    *state_of(usart) = (struct f4_uart){ .baud = baud, .next_byte_ns = cpu_now_ns(usart->cpu) };
    /* The chip cannot invert. The circuit for a device with an inverted line has an inverter. */
    terminal_serial_start(world, port, baud, world->serial[port].model_inverted);
}

static void usart_write(struct peripheral *usart, const struct reg_write *write)
{
    if (write->offset == CR1) {
        register_refuse_bits(usart, write, ~(CR1_RE | CR1_TE | CR1_UE));
        if (!(write->value & CR1_UE))
            *state_of(usart) = (struct f4_uart){ 0 };
        else if (!(write->old & CR1_UE))
            switch_on(usart);
    } else if (write->offset == CR3) {
        register_refuse_bits(usart, write, ~(CR3_DMAR | CR3_DMAT));
    } else if (write->offset == DR || usart->reg[CR1] & CR1_UE) {
        register_fail(usart, write->offset, "only DMA, at a rate that was set beforehand, is modelled");
    }
}

static const struct reg registers[] = {
    REG(DR, 4, 0), REG(BRR, 4, 0), REG(CR1, 4, 0), REG(CR3, 4, 0), { 0 }
};

const struct peripheral_type f4_usart_type = { registers, NULL, usart_write };
