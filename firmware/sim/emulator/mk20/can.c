/* FlexCAN's modes, bit timing and bus-off state. */
#include "firmware/sim/emulator/mk20/can.h"

#include "firmware/sim/emulator/line_rates.h"
#include "firmware/sim/world/world.h"

#define IRQ_BOXES 29
#define IRQ_BUS_OFF 30
#define MUX_CAN 2

#define MCR_IDAM (BIT(8) | BIT(9))
#define MCR_LPMACK BIT(20)
#define MCR_FRZACK BIT(24)
#define MCR_SOFTRST BIT(25)
#define MCR_NOTRDY BIT(27)
#define MCR_HALT BIT(28)
#define MCR_FRZ BIT(30)
#define MCR_MDIS BIT(31)
#define MCR_AFTER_SOFT_RESET 0x5980000FU
#define MCR_FROZEN_ONLY (MCR_RFEN | MCR_IRMQ | MCR_SRXDIS | MCR_IDAM | 0x7FU)
#define CTRL1_BOFFREC BIT(6)
#define CTRL1_LPB BIT(12)
#define CTRL1_CLKSRC BIT(13)
#define CTRL1_BOFFMSK BIT(15)
#define CTRL1_TIMING 0xFFFF0007U
#define CTRL2_RFFN 0x0F000000U
#define ESR1_BOFFINT BIT(2)
#define ESR1_BUS_OFF BIT(5)
#define ESR1_BIT0ERR BIT(14)

static void update_interrupts(struct peripheral *can)
{
    const uint32_t *reg = can->reg;

    cpu_irq(can->cpu, IRQ_BOXES, reg[IFLAG1] & reg[IMASK1]);
    cpu_irq(can->cpu, IRQ_BUS_OFF, reg[ESR1] & ESR1_BOFFINT && reg[CTRL1] & CTRL1_BOFFMSK);
}

/* With BOFFREC set the controller stays off after the bus has healed. */
static void follow_bus(struct mk20 *mk20, struct peripheral *can)
{
    const bool broken = terminal_can_health(mk20->world, 0).bus_off;

    if (broken && !mk20->can.bus_off)
        can->reg[ESR1] |= ESR1_BOFFINT;
    mk20->can.bus_off = broken || (mk20->can.bus_off && can->reg[CTRL1] & CTRL1_BOFFREC);
    can->reg[ESR1] = with_bits(can->reg[ESR1], ESR1_BUS_OFF, mk20->can.bus_off);
}

/* Listening only, it takes no frame but one that a device on the bus acknowledges. */
static void receive(struct mk20 *mk20, struct peripheral *can, const struct can_msg *msg)
{
    if (can->reg[CTRL1] & CTRL1_LOM && mk20->world->can[0].node_count == NODE_FIRST_MODEL)
        can->reg[ESR1] |= ESR1_BIT0ERR;
    else
        can_boxes_receive(can, msg);
}

void mk20_can_advance(struct mk20 *mk20)
{
    struct peripheral *can = mk20->parts[PART_CAN];
    struct can_msg msg;

    if (!mk20->can.running)
        return;
    follow_bus(mk20, can);
    while (terminal_can_receive(mk20->world, 0, &msg))
        if (!mk20->can.bus_off)
            receive(mk20, can, &msg);
    if (!mk20->can.bus_off)
        can_boxes_transmit(can);
    update_interrupts(can);
}

static uint32_t checked_bit_rate(struct peripheral *can)
{
    const struct mk20 *mk20 = can->owner;
    const uint32_t timing = can->reg[CTRL1];
    const uint32_t clock_hz = timing & CTRL1_CLKSRC ? mk20->clocks.bus_hz : mk20_clocks_crystal_hz(mk20);

    if (field(timing, 16, 3) == 0)
        register_fail(can, CTRL1, "the second phase of a bit needs two time quanta or more");
    return can_checked_rate(
        can, CTRL1,
        (struct can_timing){ .quanta_per_s = clock_hz / (field(timing, 24, 8) + 1),
                             .sample_quanta = 1 + (field(timing, 0, 3) + 1) + (field(timing, 19, 3) + 1),
                             .phase2_quanta = field(timing, 16, 3) + 1,
                             .jump_quanta = field(timing, 22, 2) + 1 });
}

static void set_running(struct peripheral *can, bool running)
{
    struct mk20 *mk20 = can->owner;

    if (running == mk20->can.running)
        return;
    if (running) {
        mk20_pin_require(can, MCR, PIN(A, 12), MUX_CAN);
        mk20_pin_require(can, MCR, PIN(A, 13), MUX_CAN);
    } else {
        terminal_can_abort(cpu_world(can->cpu), 0);
    }
    /* A frame that has won the bus is finished before a change of mode. */
    if (!running && mk20->can.sending && terminal_can_waiting(mk20->world, 0) == 0)
        mk20->can.sending = false;
    mk20->can.running = running;
    terminal_can_start(cpu_world(can->cpu), 0, running ? checked_bit_rate(can) : 0);
}

/* Bit timing, masks and the buffers are left as they are. */
static void soft_reset(struct peripheral *can)
{
    uint32_t *reg = can->reg;

    set_running(can, false);
    reg[MCR] = MCR_AFTER_SOFT_RESET | (reg[MCR] & MCR_MDIS);
    reg[ECR] = reg[ESR1] = reg[IMASK1] = reg[IFLAG1] = 0;
    ((struct mk20 *)can->owner)->can = (struct mk20_can){ 0 };
}

static void write_mode(struct peripheral *can, const struct reg_write *write)
{
    const struct mk20 *mk20 = can->owner;
    uint32_t *mcr = &can->reg[MCR];

    register_refuse_bits(can, write, MCR_IDAM);
    if (!(*mcr & MCR_MDIS) && !(can->reg[CTRL1] & CTRL1_CLKSRC) && mk20_clocks_crystal_hz(mk20) == 0)
        register_fail(can, MCR, "enabled while the oscillator's clock is off");
    if (write->ones & MCR_SOFTRST)
        soft_reset(can);
    else if ((write->old ^ write->value) & MCR_FROZEN_ONLY && !(write->old & MCR_FRZACK))
        register_fail(can, MCR, "its set-up was changed outside freeze mode");
    const bool disabled = *mcr & MCR_MDIS, frozen = !disabled && *mcr & MCR_FRZ && *mcr & MCR_HALT;

    *mcr = with_bits(*mcr, MCR_LPMACK, disabled);
    *mcr = with_bits(*mcr, MCR_FRZACK, frozen);
    *mcr = with_bits(*mcr, MCR_NOTRDY, disabled || frozen);
    set_running(can, !disabled && !frozen);
}

static void write_control(struct peripheral *can, const struct reg_write *write)
{
    const uint32_t changed = write->old ^ write->value;

    register_refuse_bits(can, write, CTRL1_LPB);
    if (changed & CTRL1_CLKSRC && !(can->reg[MCR] & MCR_LPMACK))
        register_fail(can, CTRL1, "the clock source was changed while the module is enabled");
    if (changed & (CTRL1_TIMING | CTRL1_LOM) && !(can->reg[MCR] & MCR_FRZACK))
        register_fail(can, CTRL1, "the bit timing or listen-only mode was changed outside freeze mode");
}

static void can_write(struct peripheral *can, const struct reg_write *write)
{
    const uint32_t offset = write->offset;

    if (offset == MCR) {
        write_mode(can, write);
    } else if (offset == CTRL1) {
        write_control(can, write);
    } else if (offset == CTRL2) {
        register_refuse_bits(can, write, CTRL2_RFFN);
    } else if (offset == IFLAG1 || offset == ESR1) {
        can->reg[offset] = write->old & ~write->ones;
        if (offset == IFLAG1 && can->reg[MCR] & MCR_RFEN && write->ones & write->old & IFLAG_FIFO_READY)
            can_fifo_release(can);
    } else if ((offset == RXMGMASK || offset == RXFGMASK || offset >= RXIMR) &&
               !(can->reg[MCR] & MCR_FRZACK)) {
        register_fail(can, offset, "written outside freeze mode");
    }
    mk20_can_advance(can->owner);
    update_interrupts(can);
}

static uint32_t can_read(struct peripheral *can, uint32_t offset)
{
    const uint32_t value = can->reg[offset];

    if (offset == ESR1)
        can->reg[ESR1] &= ~ESR1_BIT0ERR;
    return value;
}

/* The buffers are RAM, which a reset leaves with any content. These would send frames of their own accord. */
#define STRAY_CS 0x0C080000

static const struct reg registers[] = {
    REG(MCR, 4, 0xD890000F),
    REG(CTRL1, 4, 0),
    REG(TIMER, 4, 0),
    REG(RXMGMASK, 4, 0xFFFFFFFF),
    REG(ECR, 4, 0),
    REG(ESR1, 4, 0),
    REG(IMASK1, 4, 0),
    REG(IFLAG1, 4, 0),
    REG(CTRL2, 4, 0x00B00000),
    REG(RXFGMASK, 4, 0xFFFFFFFF),
    REGS("CS%u", BOX_CS, 4, STRAY_CS, BOX_COUNT, BOX_STRIDE),
    REGS("ID%u", BOX_ID, 4, 0, BOX_COUNT, BOX_STRIDE),
    REGS("WORD0%u", BOX_WORD0, 4, 0, BOX_COUNT, BOX_STRIDE),
    REGS("WORD1%u", BOX_WORD1, 4, 0, BOX_COUNT, BOX_STRIDE),
    REGS("RXIMR%u", RXIMR, 4, 0, BOX_COUNT, 4),
    { 0 },
};

const struct peripheral_type mk20_can_type = { registers, can_read, can_write };
