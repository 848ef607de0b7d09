/* The two bxCAN controllers, each with its first mailbox and its first FIFO. */
#include <string.h>

#include "common/bytes.h"
#include "firmware/sim/emulator/line_rates.h"
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    MCR = 0x000,
    MSR = 0x004,
    TSR = 0x008,
    RF0R = 0x00C,
    IER = 0x014,
    ESR = 0x018,
    BTR = 0x01C,
    TI0R = 0x180,
    TDT0R = 0x184,
    TDL0R = 0x188,
    TDH0R = 0x18C,
    RI0R = 0x1B0,
    RDT0R = 0x1B4,
    RDL0R = 0x1B8,
    RDH0R = 0x1BC
};

#define MCR_INRQ BIT(0)
#define MCR_SLEEP BIT(1)
#define MCR_ABOM BIT(6)
#define MCR_DBF BIT(16)
#define MSR_INAK BIT(0)
#define MSR_SLAK BIT(1)
#define TSR_RQCP0 BIT(0)
#define TSR_TXOK0 BIT(1)
#define TSR_ABRQ0 BIT(7)
#define TSR_TME0 BIT(26)
#define RF0R_FOVR0 BIT(4)
#define RF0R_RFOM0 BIT(5)
#define IER_TMEIE BIT(0)
#define IER_FMPIE0 BIT(1)
#define ESR_BOFF BIT(2)
#define BTR_TIMING 0x037F03FFU
#define BTR_SILM BIT(31)
#define ID_TXRQ BIT(0)
#define ID_RTR BIT(1)
#define ID_IDE BIT(2)
#define AF_CAN 9

static const struct unit {
    unsigned tx_irq, rx_irq, rx_pin, tx_pin;
} units[] = { { 19, 20, PIN(B, 8), PIN(B, 9) }, { 63, 64, PIN(B, 12), PIN(B, 13) } };

static struct f4_can *state_of(struct peripheral *can)
{
    return &((struct f4 *)can->owner)->cans[can->place->unit];
}

static uint32_t identifier_of(const struct can_msg *msg)
{
    return msg->id & CAN_MSG_EXTENDED ? msg->id << 3 | ID_IDE : msg->id << 21;
}

static void show_state(struct peripheral *can)
{
    const struct f4_can *state = state_of(can);
    const struct unit *unit = &units[can->place->unit];
    uint32_t *reg = can->reg;

    reg[RF0R] = (reg[RF0R] & RF0R_FOVR0) | state->fifo_count;
    cpu_irq(can->cpu, unit->tx_irq, reg[IER] & IER_TMEIE && reg[TSR] & TSR_RQCP0);
    cpu_irq(can->cpu, unit->rx_irq, reg[IER] & IER_FMPIE0 && state->fifo_count);
}

/* A frame that finds the FIFO full takes the place of its newest. */
static void receive(struct peripheral *can, const struct can_msg *msg)
{
    struct f4_can *state = state_of(can);

    if (!f4_can_accepts(can, identifier_of(msg)))
        return;
    if (state->fifo_count == F4_CAN_FIFO_DEPTH) {
        state->fifo_count--;
        can->reg[RF0R] |= RF0R_FOVR0;
        ((struct f4 *)can->owner)->chip.can_overruns += !cpu_halted(can->cpu);
    }
    state->fifo[state->fifo_count++] = *msg;
}

static void empty_mailbox(struct peripheral *can, bool sent)
{
    state_of(can)->on_wire = false;
    can->reg[TI0R] &= ~ID_TXRQ;
    can->reg[TSR] = with_bits(can->reg[TSR], TSR_TXOK0, sent) | TSR_RQCP0 | TSR_TME0;
}

static void transmit(struct peripheral *can)
{
    const uint32_t *reg = can->reg;
    struct can_msg msg = { .id = reg[TI0R] & ID_IDE ? reg[TI0R] >> 3 | CAN_MSG_EXTENDED : reg[TI0R] >> 21,
                           .length = (uint8_t)reg[TDT0R] };

    if (reg[BTR] & BTR_SILM)
        register_fail(can, BTR, "a frame is sent in silent mode");
    if (reg[TDT0R] > sizeof msg.data) {
        register_fail(can, TDT0R, "a frame has at most 8 bytes, and time stamps are not modelled");
        return;
    }
    put_le32(msg.data, reg[TDL0R]);
    put_le32(msg.data + 4, reg[TDH0R]);
    state_of(can)->on_wire = true;
    terminal_can_send(cpu_world(can->cpu), can->place->unit, &msg);
    cpu_watch_world(can->cpu);
}

void f4_can_advance(struct peripheral *can)
{
    struct world *world = ((struct f4 *)can->owner)->world;
    const struct f4_can *state = state_of(can);
    const unsigned port = can->place->unit;
    uint32_t *reg = can->reg;
    struct can_msg msg;

    if (!state->running)
        return;
    /* Without ABOM the controller stays off after the bus has healed. */
    const bool off =
        terminal_can_health(world, port).bus_off || (reg[ESR] & ESR_BOFF && !(reg[MCR] & MCR_ABOM));

    reg[ESR] = off ? ESR_BOFF : 0;
    while (terminal_can_receive(world, port, &msg))
        if (!off)
            receive(can, &msg);
    if (state->on_wire && terminal_can_waiting(world, port) == 0)
        empty_mailbox(can, true);
    if (reg[TI0R] & ID_TXRQ && !state->on_wire && !off)
        transmit(can);
    show_state(can);
}

static uint32_t checked_bit_rate(struct peripheral *can)
{
    const uint32_t timing = can->reg[BTR];

    return can_checked_rate(can, BTR,
                            (struct can_timing){ .quanta_per_s = f4_bus_hz(can) / (field(timing, 0, 10) + 1),
                                                 .sample_quanta = 1 + field(timing, 16, 4) + 1,
                                                 .phase2_quanta = field(timing, 20, 3) + 1,
                                                 .jump_quanta = field(timing, 24, 2) + 1 });
}

static void write_mode(struct peripheral *can, const struct reg_write *write)
{
    struct f4_can *state = state_of(can);
    const struct unit *unit = &units[can->place->unit];
    const bool asleep = write->value & MCR_SLEEP, running = !(write->value & (MCR_SLEEP | MCR_INRQ));

    register_refuse_bits(can, write, ~(MCR_INRQ | MCR_SLEEP | MCR_ABOM | MCR_DBF));
    can->reg[MSR] = with_bits(with_bits(can->reg[MSR], MSR_SLAK, asleep), MSR_INAK, !asleep && !running);
    if (running == state->running)
        return;
    f4_pin_require(can, MCR, unit->rx_pin, AF_CAN);
    f4_pin_require(can, MCR, unit->tx_pin, AF_CAN);
    state->running = running;
    state->on_wire = false;
    terminal_can_start(cpu_world(can->cpu), can->place->unit, running ? checked_bit_rate(can) : 0);
}

static void write_status(struct peripheral *can, const struct reg_write *write)
{
    can->reg[TSR] = write->ones & TSR_RQCP0 ? write->old & ~(TSR_RQCP0 | TSR_TXOK0) : write->old;
    if (write->ones & TSR_ABRQ0 && can->reg[TI0R] & ID_TXRQ) {
        terminal_can_abort(cpu_world(can->cpu), can->place->unit);
        empty_mailbox(can, false);
    }
}

static void write_mailbox(struct peripheral *can, const struct reg_write *write)
{
    if (!(can->reg[TSR] & TSR_TME0))
        register_fail(can, write->offset, "written while the mailbox is pending");
    if (write->offset != TI0R || !(write->value & ID_TXRQ))
        return;
    register_refuse_bits(can, write, ID_RTR);
    can->reg[TSR] &= ~(TSR_TME0 | TSR_RQCP0 | TSR_TXOK0);
    f4_can_advance(can);
}

static void can_write(struct peripheral *can, const struct reg_write *write)
{
    struct f4_can *state = state_of(can);

    if (write->offset == MCR) {
        write_mode(can, write);
    } else if (write->offset == TSR) {
        write_status(can, write);
    } else if (write->offset == RF0R) {
        can->reg[RF0R] = write->old & ~(write->ones & RF0R_FOVR0);
        if (write->ones & RF0R_RFOM0 && state->fifo_count)
            memmove(state->fifo, state->fifo + 1, --state->fifo_count * sizeof *state->fifo);
    } else if (write->offset == IER) {
        register_refuse_bits(can, write, ~(IER_TMEIE | IER_FMPIE0));
    } else if (write->offset >= TI0R && write->offset <= TDH0R) {
        write_mailbox(can, write);
    } else if (write->offset == BTR && can->reg[MSR] & MSR_INAK) {
        register_refuse_bits(can, write, ~(BTR_TIMING | BTR_SILM));
    } else {
        register_fail(can, write->offset, "written outside initialisation, or not to be written");
    }
    show_state(can);
}

static uint32_t can_read(struct peripheral *can, uint32_t offset)
{
    const struct f4_can *state = state_of(can);

    if (offset < RI0R)
        return can->reg[offset];
    if (!state->fifo_count)
        register_fail(can, offset, "read while the FIFO is empty");
    if (offset == RI0R)
        return identifier_of(state->fifo);
    return offset == RDT0R ? state->fifo->length : get_le32(state->fifo->data + (offset - RDL0R));
}

static const struct reg registers[] = {
    REG(MCR, 4, 0x00010002), REG(MSR, 4, 0xC02), REG(TSR, 4, 0x1C000000), REG(RF0R, 4, 0),
    REG(IER, 4, 0),          REG(ESR, 4, 0),     REG(BTR, 4, 0x01230000), REG(TI0R, 4, 0),
    REG(TDT0R, 4, 0),        REG(TDL0R, 4, 0),   REG(TDH0R, 4, 0),        REG(RI0R, 4, 0),
    REG(RDT0R, 4, 0),        REG(RDL0R, 4, 0),   REG(RDH0R, 4, 0),        { 0 },
};

const struct peripheral_type f4_can_type = { registers, can_read, can_write };
