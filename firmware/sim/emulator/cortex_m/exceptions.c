/* Priorities, exception entry and return, which libunicorn lacks. There is one stack, and no FPU state. */
#include <inttypes.h>

#include "common/bytes.h"
#include "common/number.h"
#include "firmware/sim/emulator/cortex_m/core.h"

#define THREAD_PRIORITY 256
#define RETURN_TO_HANDLER 0xFFFFFFF1U
#define RETURN_TO_THREAD 0xFFFFFFF9U
#define XPSR_PADDED BIT(9)
#define XPSR_EXCEPTION 0x1FFU

static const int frame_registers[] = { UC_ARM_REG_R0,  UC_ARM_REG_R1, UC_ARM_REG_R2, UC_ARM_REG_R3,
                                       UC_ARM_REG_R12, UC_ARM_REG_LR, UC_ARM_REG_PC, UC_ARM_REG_XPSR };

#define FRAME_BYTES (4 * (uint32_t)ARRAY_SIZE(frame_registers))
#define FRAME_PC 24
#define FRAME_XPSR 28

static int priority(const struct nvic *nvic, unsigned number)
{
    return number == EXCEPTION_HARD_FAULT ? -1 : nvic->priority[number];
}

/* The pending exception that may preempt what runs, masks apart; 0 if there is none. */
static unsigned most_urgent(const struct nvic *nvic)
{
    int bar = nvic->depth ? priority(nvic, nvic->active[nvic->depth - 1]) : THREAD_PRIORITY;
    unsigned best = 0;

    for (unsigned word = 0; word < ARRAY_SIZE(nvic->pending.words); word++) {
        for (uint64_t left = nvic->pending.words[word] & nvic->enabled.words[word]; left; left &= left - 1) {
            const unsigned number = 64 * word + (unsigned)__builtin_ctzll(left);

            if (priority(nvic, number) < bar) {
                bar = priority(nvic, number);
                best = number;
            }
        }
    }
    return best;
}

void exceptions_changed(struct cpu *cpu)
{
    cpu->interrupt_waiting = most_urgent(&cpu->nvic) != 0;
}

void exception_pend(struct cpu *cpu, unsigned number, bool pending)
{
    set_put(&cpu->nvic.pending, number, pending || set_has(&cpu->nvic.lines, number));
    exceptions_changed(cpu);
}

void cpu_irq(struct cpu *cpu, unsigned irq, bool high)
{
    const unsigned number = EXCEPTION_IRQ0 + irq;

    if (high == set_has(&cpu->nvic.lines, number))
        return;
    set_put(&cpu->nvic.lines, number, high);
    if (high)
        exception_pend(cpu, number, true);
}

void cpu_hard_fault(struct cpu *cpu)
{
    exception_pend(cpu, EXCEPTION_HARD_FAULT, true);
}

bool exception_unmasked(const struct cpu *cpu)
{
    const int urgency = priority(&cpu->nvic, most_urgent(&cpu->nvic));

    if (urgency < 0)
        return true;
    if (core_register(cpu, UC_ARM_REG_PRIMASK))
        return false;
    const uint32_t base = core_register(cpu, UC_ARM_REG_BASEPRI);

    return base == 0 || (uint32_t)urgency < base;
}

void exception_enter(struct cpu *cpu)
{
    struct nvic *nvic = &cpu->nvic;
    const unsigned number = most_urgent(nvic);
    const uint32_t old_sp = core_register(cpu, UC_ARM_REG_SP), sp = (old_sp - FRAME_BYTES) & ~7U;
    const uint32_t handler = memory_word(cpu, system_vector_table(cpu) + 4 * number);
    uint8_t *frame = cpu_ram(cpu, sp, FRAME_BYTES);

    if (!frame) {
        cpu_fail(cpu, "the stack has overflowed, to 0x%08" PRIX32, sp);
        return;
    }
    if (!(handler & 1) || !memory_bytes(cpu, handler, 1)) {
        cpu_fail(cpu, "exception %u has no handler: its vector is 0x%08" PRIX32, number, handler);
        return;
    }
    for (unsigned i = 0; i < ARRAY_SIZE(frame_registers); i++)
        put_le32(frame + 4 * i, core_register(cpu, frame_registers[i]));
    put_le32(frame + FRAME_XPSR, with_bits(get_le32(frame + FRAME_XPSR), XPSR_PADDED, old_sp & 4));

    core_register_set(cpu, UC_ARM_REG_SP, sp);
    core_register_set(cpu, UC_ARM_REG_LR, nvic->depth ? RETURN_TO_HANDLER : RETURN_TO_THREAD);
    core_register_set(cpu, UC_ARM_REG_IPSR, number);
    core_register_set(cpu, UC_ARM_REG_PC, handler);
    nvic->active[nvic->depth++] = (uint8_t)number;
    set_put(&nvic->pending, number, false);
    exceptions_changed(cpu);
}

void exception_return(struct cpu *cpu)
{
    struct nvic *nvic = &cpu->nvic;
    const uint32_t sp = core_register(cpu, UC_ARM_REG_SP);
    const uint8_t *frame = cpu_ram(cpu, sp, FRAME_BYTES);

    if (!frame || nvic->depth == 0) {
        cpu_fail(cpu, "a return from an exception found no frame at 0x%08" PRIX32, sp);
        uc_emu_stop(cpu->unicorn);
        return;
    }
    const uint32_t xpsr = get_le32(frame + FRAME_XPSR);
    const unsigned number = nvic->active[--nvic->depth];

    for (unsigned i = 0; 4 * i < FRAME_PC; i++)
        core_register_set(cpu, frame_registers[i], get_le32(frame + 4 * i));
    core_register_set(cpu, UC_ARM_REG_SP, sp + FRAME_BYTES + (xpsr & XPSR_PADDED ? 4 : 0));
    core_register_set(cpu, UC_ARM_REG_XPSR_NZCVQG, xpsr);
    core_register_set(cpu, UC_ARM_REG_IPSR, xpsr & XPSR_EXCEPTION);
    core_register_set(cpu, UC_ARM_REG_PC, get_le32(frame + FRAME_PC) | 1);
    /* A line that is still high asks again. */
    exception_pend(cpu, number, set_has(&nvic->pending, number));
}
