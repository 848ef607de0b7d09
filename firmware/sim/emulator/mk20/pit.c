/* The periodic interrupt timers, with which SimpBMS's Outlander image retries its frames. */
#include "firmware/sim/emulator/mk20/mk20.h"

enum {
    MCR = 0x000,
    LDVAL = 0x100,
    TCTRL = 0x108,
    TFLG = 0x10C
};

#define STRIDE 0x10
#define IRQ_PIT0 68
#define MCR_MDIS BIT(1)
#define TCTRL_TEN BIT(0)
#define TCTRL_TIE BIT(1)
#define TFLG_TIF BIT(0)

static uint64_t period_ns(const struct mk20 *mk20, unsigned timer)
{
    return (mk20->parts[PART_PIT]->reg[LDVAL + STRIDE * timer] + UINT64_C(1)) * NS_PER_S /
           mk20->clocks.bus_hz;
}

uint64_t mk20_pit_advance(struct mk20 *mk20)
{
    uint64_t next_ns = NEVER_NS;

    for (unsigned timer = 0; timer < MK20_PIT_TIMERS; timer++) {
        uint32_t *reg = mk20->parts[PART_PIT]->reg + STRIDE * timer;
        uint64_t *due_ns = &mk20->pit_due_ns[timer];

        if (!(reg[TCTRL] & TCTRL_TEN))
            continue;
        for (; *due_ns <= cpu_now_ns(mk20->cpu); *due_ns += period_ns(mk20, timer))
            reg[TFLG] = TFLG_TIF;
        cpu_irq(mk20->cpu, IRQ_PIT0 + timer, reg[TFLG] && reg[TCTRL] & TCTRL_TIE);
        next_ns = sooner(*due_ns, next_ns);
    }
    return next_ns;
}

static void pit_write(struct peripheral *pit, const struct reg_write *write)
{
    struct mk20 *mk20 = pit->owner;

    if (write->offset == MCR) {
        register_refuse_bits(pit, write, MCR_MDIS);
        return;
    }
    const unsigned timer = (write->offset - LDVAL) / STRIDE, offset = write->offset - STRIDE * timer;
    uint32_t *reg = pit->reg + STRIDE * timer;

    if (pit->reg[MCR] & MCR_MDIS)
        register_fail(pit, write->offset, "written while the timers are disabled");
    if (offset == TFLG)
        reg[TFLG] = write->old & ~write->ones;
    if (offset == TCTRL) {
        register_refuse_bits(pit, write, ~(TCTRL_TEN | TCTRL_TIE));
        if (write->value & ~write->old & TCTRL_TEN) {
            mk20->pit_due_ns[timer] = cpu_now_ns(pit->cpu) + period_ns(mk20, timer);
            cpu_wake_at(pit->cpu, mk20->pit_due_ns[timer]);
        }
    }
    cpu_irq(pit->cpu, IRQ_PIT0 + timer, reg[TFLG] && reg[TCTRL] & TCTRL_TIE);
}

static const struct reg registers[] = {
    REG(MCR, 4, MCR_MDIS),
    REGS("LDVAL%u", LDVAL, 4, 0, MK20_PIT_TIMERS, STRIDE),
    REGS("TCTRL%u", TCTRL, 4, 0, MK20_PIT_TIMERS, STRIDE),
    REGS("TFLG%u", TFLG, 4, 0, MK20_PIT_TIMERS, STRIDE),
    { 0 },
};

const struct peripheral_type mk20_pit_type = { registers, NULL, pit_write };
