/* How much of the processor and of the stack the firmware uses. */
#include "firmware/sim/emulator/cortex_m/core.h"

/* This much RAM in a row that nothing has written lies beyond the stack. */
#define UNTOUCHED_BYTES 4096

void usage_advance(struct cpu *cpu)
{
    for (const uint64_t now_ms = cpu_now_ns(cpu) / NS_PER_MS; cpu->usage_ms < now_ms; cpu->usage_ms++) {
        uint64_t *oldest = &cpu->instructions_at[cpu->usage_ms % USAGE_WINDOW_MS];

        if (cpu->instructions - *oldest > cpu->worst_10ms_instructions)
            cpu->worst_10ms_instructions = (uint32_t)(cpu->instructions - *oldest);
        *oldest = cpu->instructions;
    }
}

void cpu_usage_restart(struct cpu *cpu)
{
    cpu->worst_10ms_instructions = 0;
}

static uint32_t stack_bytes(const struct cpu *cpu)
{
    const uint32_t top = cpu->initial_sp - cpu->chip.ram_address;
    uint32_t deepest = 0;

    for (uint32_t depth = 1; top <= cpu->chip.ram_size && depth <= top && depth - deepest <= UNTOUCHED_BYTES;
         depth++)
        if (cpu->ram[top - depth] != RAM_FILL)
            deepest = depth;
    return deepest;
}

struct cpu_usage cpu_usage(const struct cpu *cpu)
{
    return (struct cpu_usage){ cpu->instructions, cpu->worst_10ms_instructions, cpu->clock_hz,
                               stack_bytes(cpu) };
}
