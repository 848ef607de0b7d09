/* The registers of the NVIC and the system control block. */
#include "firmware/sim/emulator/cortex_m/core.h"

#define IRQ_COUNT 106 /* enough for every chip here */
#define PRIORITY_BITS 0xF0U

enum {
    ISER = 0x000,
    ICER = 0x080,
    ISPR = 0x100,
    ICPR = 0x180,
    IP = 0x300
};

enum {
    ICSR = 0xD04,
    VTOR = 0xD08,
    AIRCR = 0xD0C,
    SCR = 0xD10,
    SHPR3 = 0xD20
};

#define ICSR_PENDSTCLR BIT(25)
#define ICSR_PENDSTSET BIT(26)
#define ICSR_PENDSVSET BIT(28)
#define AIRCR_KEY 0x05FAU
#define AIRCR_SYSRESETREQ BIT(2)
#define AIRCR_PRIGROUP 0x700U
#define SCR_SLEEPDEEP BIT(2)

static struct exception_set *set_at(struct nvic *nvic, uint32_t offset)
{
    return offset < ISPR ? &nvic->enabled : &nvic->pending;
}

static uint32_t nvic_read(struct peripheral *peripheral, uint32_t offset)
{
    struct nvic *nvic = &peripheral->cpu->nvic;
    const unsigned first = 8 * (offset % ICER);
    uint32_t value = 0;

    if (offset >= IP)
        return nvic->priority[EXCEPTION_IRQ0 + offset - IP];
    for (unsigned irq = first; irq < first + 32 && irq < IRQ_COUNT; irq++)
        value = with_bits(value, BIT(irq - first), set_has(set_at(nvic, offset), EXCEPTION_IRQ0 + irq));
    return value;
}

static void nvic_write(struct peripheral *peripheral, const struct reg_write *write)
{
    struct cpu *cpu = peripheral->cpu;
    const unsigned first = 8 * (write->offset % ICER);
    const bool set = !(write->offset & ICER);

    if (write->offset >= IP)
        cpu->nvic.priority[EXCEPTION_IRQ0 + write->offset - IP] = write->value & PRIORITY_BITS;
    for (unsigned irq = first; write->offset < IP && irq < first + 32 && irq < IRQ_COUNT; irq++) {
        if (!(write->ones & BIT(irq - first)))
            continue;
        if (write->offset < ISPR)
            set_put(&cpu->nvic.enabled, EXCEPTION_IRQ0 + irq, set);
        else
            exception_pend(cpu, EXCEPTION_IRQ0 + irq, set);
    }
    exceptions_changed(cpu);
}

static uint32_t control_read(struct peripheral *peripheral, uint32_t offset)
{
    const struct nvic *nvic = &peripheral->cpu->nvic;

    if (offset != ICSR)
        return peripheral->reg[offset];
    return with_bits(nvic->depth ? nvic->active[nvic->depth - 1] : 0, ICSR_PENDSTSET,
                     set_has(&nvic->pending, EXCEPTION_SYSTICK));
}

static void control_write(struct peripheral *peripheral, const struct reg_write *write)
{
    struct cpu *cpu = peripheral->cpu;

    switch (write->offset) {
    case ICSR:
        register_refuse_bits(peripheral, write, ~(ICSR_PENDSTCLR | ICSR_PENDSTSET | ICSR_PENDSVSET));
        if (write->ones & (ICSR_PENDSTSET | ICSR_PENDSTCLR))
            exception_pend(cpu, EXCEPTION_SYSTICK, write->ones & ICSR_PENDSTSET);
        if (write->ones & ICSR_PENDSVSET)
            exception_pend(cpu, EXCEPTION_PENDSV, true);
        break;
    case VTOR:
        if (write->value % (4 * EXCEPTION_COUNT) != 0)
            register_fail(peripheral, VTOR, "the vector table is not aligned to its size");
        break;
    case AIRCR:
        register_refuse_bits(peripheral, write, AIRCR_PRIGROUP);
        if (write->value >> 16 != AIRCR_KEY)
            register_fail(peripheral, AIRCR, "written without its key");
        else if (write->ones & AIRCR_SYSRESETREQ)
            cpu_request_reset(cpu, CPU_RESET_REQUESTED);
        break;
    case SCR:
        register_refuse_bits(peripheral, write, ~SCR_SLEEPDEEP);
        break;
    default:
        cpu->nvic.priority[EXCEPTION_PENDSV] = write->value >> 16 & PRIORITY_BITS;
        cpu->nvic.priority[EXCEPTION_SYSTICK] = write->value >> 24 & PRIORITY_BITS;
        exceptions_changed(cpu);
    }
}

static const struct reg nvic_registers[] = {
    REGS("NVICISER%u", ISER, 4, 0, 4, 4),     REGS("NVICICER%u", ICER, 4, 0, 4, 4),
    REGS("NVICISPR%u", ISPR, 4, 0, 4, 4),     REGS("NVICICPR%u", ICPR, 4, 0, 4, 4),
    REGS("NVICIP%u", IP, 1, 0, IRQ_COUNT, 1), { 0 },
};

static const struct reg control_registers[] = {
    REG(ICSR, 4, 0), REG(VTOR, 4, 0), REG(AIRCR, 4, 0), REG(SCR, 4, 0), REG(SHPR3, 4, 0), { 0 },
};

static const struct peripheral_type nvic_type = { nvic_registers, nvic_read, nvic_write };
static const struct peripheral_type control_type = { control_registers, control_read, control_write };

bool system_add(struct cpu *cpu)
{
    static const struct peripheral_place nvic = { "NVIC", &nvic_type, .base = 0xE000E100 };
    static const struct peripheral_place control = { "SystemControl", &control_type, .base = 0xE000E000 };
    static const struct peripheral_place systick = { "SysTick", &systick_type, .base = 0xE000E010 };

    cpu->control = bus_add(&cpu->bus, &control, cpu);
    cpu->systick.registers = bus_add(&cpu->bus, &systick, cpu);
    return bus_add(&cpu->bus, &nvic, cpu) && cpu->control && cpu->systick.registers;
}

/* A chip whose flash lies elsewhere shows it at address 0 too. */
uint32_t system_vector_table(const struct cpu *cpu)
{
    return cpu->control->reg[VTOR] ? cpu->control->reg[VTOR] : cpu->chip.flash_address;
}

bool system_sleeps_deeply(const struct cpu *cpu)
{
    return cpu->control->reg[SCR] & SCR_SLEEPDEEP;
}
