/* SysTick, from the core's clock. */
#include "firmware/sim/emulator/cortex_m/core.h"

enum {
    CSR = 0x0,
    RVR = 0x4,
    CVR = 0x8
};

#define CSR_ENABLE BIT(0)
#define CSR_TICKINT BIT(1)
#define CSR_CLKSOURCE BIT(2)
#define CSR_COUNTFLAG BIT(16)

static uint64_t counts_ns(const struct cpu *cpu, uint32_t counts)
{
    return counts * NS_PER_S / cpu->clock_hz;
}

uint64_t systick_advance(struct cpu *cpu)
{
    struct systick *systick = &cpu->systick;
    uint32_t *reg = systick->registers->reg;

    while (systick->zero_ns <= cpu_now_ns(cpu)) {
        systick->zero_ns = reg[RVR] ? systick->zero_ns + counts_ns(cpu, reg[RVR] + 1) : NEVER_NS;
        if (cpu->deeply)
            continue;
        reg[CSR] |= CSR_COUNTFLAG;
        if (reg[CSR] & CSR_TICKINT)
            exception_pend(cpu, EXCEPTION_SYSTICK, true);
    }
    return systick->zero_ns;
}

static uint32_t current_count(struct cpu *cpu)
{
    const uint32_t *reg = cpu->systick.registers->reg;

    if (systick_advance(cpu) == NEVER_NS)
        return reg[CVR];
    const uint64_t count = (cpu->systick.zero_ns - cpu_now_ns(cpu)) * cpu->clock_hz / NS_PER_S;

    return count < reg[RVR] ? (uint32_t)count : reg[RVR];
}

static uint32_t systick_read(struct peripheral *peripheral, uint32_t offset)
{
    const uint32_t value = offset == CVR ? current_count(peripheral->cpu) : peripheral->reg[offset];

    if (offset == CSR)
        peripheral->reg[CSR] &= ~CSR_COUNTFLAG;
    /* Arduino's delay() spins on the count. */
    if (offset == CVR)
        cpu_polling(peripheral->cpu);
    return value;
}

static void systick_write(struct peripheral *peripheral, const struct reg_write *write)
{
    struct cpu *cpu = peripheral->cpu;
    uint32_t *reg = peripheral->reg;

    if (write->offset == RVR) {
        register_refuse_bits(peripheral, write, 0xFF000000U);
        return;
    }
    if (write->offset == CSR && reg[CSR] & CSR_ENABLE && !(reg[CSR] & CSR_CLKSOURCE))
        register_fail(peripheral, CSR, "only the core's clock is modelled");
    reg[CVR] = write->offset == CVR ? 0 : current_count(cpu);
    cpu->systick.zero_ns = reg[CSR] & CSR_ENABLE
                               ? cpu_now_ns(cpu) + counts_ns(cpu, reg[CVR] ? reg[CVR] : reg[RVR] + 1)
                               : NEVER_NS;
    cpu_wake_at(cpu, cpu->systick.zero_ns);
}

static const struct reg registers[] = { REG(CSR, 4, CSR_CLKSOURCE), REG(RVR, 4, 0), REG(CVR, 4, 0), { 0 } };

const struct peripheral_type systick_type = { registers, systick_read, systick_write };
