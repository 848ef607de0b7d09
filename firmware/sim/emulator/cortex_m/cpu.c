/*
 * Runs libunicorn from one event to the next. A hook at the start of each basic block keeps the time, and is
 * the only place that stops a run, because only there is the program counter exact.
 */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/number.h"
#include "firmware/sim/emulator/cortex_m/core.h"
#include "firmware/sim/terminals.h"

#define POLL_SKIP_NS (400 * NS_PER_US)
#define EXCEPTION_RETURN_MIN 0xFFFFFFF0U
#define XPSR_THUMB BIT(24)
#define XPSR_IT_STATE 0x0600FC00U

/* QEMU's numbers. */
#define TRAP_FETCH 3
#define TRAP_BREAKPOINT 7
#define TRAP_EXCEPTION_RETURN 8

uint64_t cpu_now_ns(const struct cpu *cpu)
{
    return cpu->base_ns + (cpu->instructions - cpu->base_instructions) * cpu->instruction_ps / 1000;
}

static void set_deadline(struct cpu *cpu, uint64_t time_ns)
{
    const uint64_t left_ns = time_ns > cpu->base_ns ? time_ns - cpu->base_ns : 0;

    cpu->deadline_ns = time_ns;
    cpu->deadline_instructions =
        cpu->base_instructions + left_ns * 1000 / cpu->instruction_ps + (left_ns > 0);
}

static void skip_to(struct cpu *cpu, uint64_t time_ns)
{
    const uint64_t now_ns = cpu_now_ns(cpu);

    cpu->base_ns = time_ns > now_ns ? time_ns : now_ns;
    cpu->base_instructions = cpu->instructions;
    set_deadline(cpu, cpu->deadline_ns);
}

void cpu_wake_at(struct cpu *cpu, uint64_t time_ns)
{
    if (time_ns < cpu->deadline_ns)
        set_deadline(cpu, time_ns);
}

struct world *cpu_world(struct cpu *cpu)
{
    const uint64_t now_ns = cpu_now_ns(cpu);

    /* The last block of a run ends a little late. */
    world_advance(cpu->world, sooner(now_ns, cpu->until_ns) / NS_PER_US);
    return cpu->world;
}

void cpu_watch_world(struct cpu *cpu)
{
    const uint64_t next_us = world_next_event_us(cpu->world);

    if (next_us != NEVER_US)
        cpu_wake_at(cpu, next_us * NS_PER_US);
}

void cpu_polling(struct cpu *cpu)
{
    const uint64_t time_ns = cpu_now_ns(cpu) + POLL_SKIP_NS;

    /* Only after a whole pass of the loop since the last event, which it may have to deal with. */
    if (cpu->nvic.depth == 0 && cpu->polled)
        skip_to(cpu, sooner(time_ns, cpu->deadline_ns));
    cpu->polled = true;
}

void cpu_set_clock(struct cpu *cpu, uint32_t hz)
{
    cpu->base_ns = cpu_now_ns(cpu);
    cpu->base_instructions = cpu->instructions;
    cpu->clock_hz = hz;
    cpu->instruction_ps = (uint32_t)(CPU_CYCLES_PER_INSTRUCTION * 1000 * NS_PER_S / hz);
    set_deadline(cpu, cpu->deadline_ns);
}

void cpu_fail(struct cpu *cpu, const char *format, ...)
{
    char words[300];
    va_list args;

    if (cpu->failed)
        return;
    va_start(args, format);
    vsnprintf(words, sizeof words, format, args);
    va_end(args);
    cpu->failed = true;
    cpu_halt(cpu);
    world_error(cpu->world, "%s; the code was near 0x%08" PRIX32, words, cpu->block_address);
}

void cpu_halt(struct cpu *cpu)
{
    cpu->halted = true;
    cpu_wake_at(cpu, 0);
}

bool cpu_halted(const struct cpu *cpu)
{
    return cpu->halted;
}

void cpu_request_reset(struct cpu *cpu, uint32_t reason)
{
    cpu->reset_reason = reason;
    cpu->reset_waiting = true;
    cpu_wake_at(cpu, 0);
}

static uint16_t count_instructions(const uint8_t *code, uint32_t bytes)
{
    uint16_t count = 0;

    /* A first half-word from 0xE800 up begins a 32-bit instruction. */
    for (uint32_t i = 0; code && i + 1 < bytes; i += code[i + 1] >= 0xE8 ? 4 : 2)
        count++;
    return count ? count : 1;
}

static void on_block(uc_engine *unicorn, uint64_t address, uint32_t bytes, void *context)
{
    struct cpu *cpu = context;
    struct block_cost *cost = &cpu->costs[address / 2 % ARRAY_SIZE(cpu->costs)];

    /* libunicorn ignores a stop inside an IT block. */
    if ((cpu->instructions >= cpu->deadline_instructions ||
         (cpu->interrupt_waiting && exception_unmasked(cpu))) &&
        !(core_register(cpu, UC_ARM_REG_XPSR) & XPSR_IT_STATE)) {
        cpu->stopped = true;
        uc_emu_stop(unicorn);
        return;
    }
    if (cost->address != address || cost->bytes != bytes)
        *cost = (struct block_cost){ (uint32_t)address, (uint16_t)bytes,
                                     count_instructions(memory_bytes(cpu, (uint32_t)address, bytes), bytes) };
    cpu->instructions += cost->instructions;
    cpu->block_address = (uint32_t)address;
    if (cpu->flash_busy && address - cpu->chip.flash_address < cpu->chip.flash_size)
        cpu_fail(cpu, "code ran from the flash while it was being programmed or erased");
}

static void on_trap(uc_engine *unicorn, uint32_t number, void *context)
{
    struct cpu *cpu = context;

    /* libunicorn does not always notice that a handler runs, and then tries to fetch from its return code. */
    if (number == TRAP_EXCEPTION_RETURN ||
        (number == TRAP_FETCH && core_register(cpu, UC_ARM_REG_PC) >= EXCEPTION_RETURN_MIN)) {
        exception_return(cpu);
        return;
    }
    if (number == TRAP_BREAKPOINT && cpu->chip.breakpoint) {
        cpu_halt(cpu);
        cpu->chip.breakpoint(cpu->chip.context);
    } else {
        cpu_fail(cpu, "the processor faulted at 0x%08" PRIX32 " (QEMU's exception %" PRIu32 ")",
                 core_register(cpu, UC_ARM_REG_PC), number);
    }
    uc_emu_stop(unicorn);
}

void cpu_on_rest(struct cpu *cpu, void (*function)(void *context), void *context)
{
    cpu->on_rest = function;
    cpu->on_rest_context = context;
}

static void set_sleeping(struct cpu *cpu, bool sleeping)
{
    const bool deeply = sleeping && system_sleeps_deeply(cpu);
    const bool changed = deeply != cpu->deeply;

    cpu->sleeping = sleeping;
    cpu->deeply = deeply;
    if (sleeping && cpu->on_rest)
        cpu->on_rest(cpu->on_rest_context);
    if (changed && cpu->chip.deep_sleep)
        cpu->chip.deep_sleep(cpu->chip.context, deeply);
}

static void execute(struct cpu *cpu)
{
    if (cpu->interrupt_waiting && exception_unmasked(cpu))
        exception_enter(cpu);
    if (cpu->halted)
        return;
    cpu->stopped = cpu->polled = false;
    const uc_err error = uc_emu_start(cpu->unicorn, core_register(cpu, UC_ARM_REG_PC) | 1, 0, 0, 0);

    if (error != UC_ERR_OK)
        cpu_fail(cpu, "the processor faulted: %s", uc_strerror(error));
    else if (!cpu->stopped && !cpu->halted && !cpu->interrupt_waiting)
        set_sleeping(cpu, true); /* nothing but WFI ends a run by itself */
}

void cpu_run(struct cpu *cpu, uint64_t until_ns)
{
    cpu->until_ns = until_ns;
    while (!cpu->failed) {
        set_deadline(cpu, until_ns);
        cpu_world(cpu);
        cpu_wake_at(cpu, cpu->chip.advance(cpu->chip.context));
        cpu_watch_world(cpu);
        cpu_wake_at(cpu, systick_advance(cpu));
        usage_advance(cpu);
        if (cpu->reset_waiting) {
            cpu->chip.reset(cpu->chip.context, cpu->reset_reason);
            continue;
        }
        if (cpu_now_ns(cpu) >= until_ns)
            return;
        if (cpu->sleeping && cpu->interrupt_waiting)
            set_sleeping(cpu, false);
        if (!cpu->sleeping && !cpu->halted)
            execute(cpu);
        if ((cpu->sleeping || cpu->halted) && !cpu->reset_waiting)
            skip_to(cpu, cpu->deadline_ns);
    }
}

void cpu_restart(struct cpu *cpu)
{
    bus_reset(&cpu->bus);
    cpu->nvic = (struct nvic){ 0 };
    for (unsigned number = 0; number < EXCEPTION_IRQ0; number++)
        set_put(&cpu->nvic.enabled, number, true);
    cpu->systick.zero_ns = NEVER_NS;
    cpu->interrupt_waiting = cpu->reset_waiting = false;
    cpu->sleeping = cpu->deeply = cpu->halted = cpu->flash_busy = false;

    const uint32_t entry = memory_word(cpu, cpu->chip.flash_address + 4);

    cpu->initial_sp = memory_word(cpu, cpu->chip.flash_address);
    if (!cpu_ram(cpu, cpu->initial_sp - 4, 4) || !(entry & 1) || !memory_bytes(cpu, entry, 1))
        cpu_fail(cpu, "the flash does not begin with a stack pointer and a reset vector for this chip");
    core_register_set(cpu, UC_ARM_REG_XPSR, XPSR_THUMB);
    core_register_set(cpu, UC_ARM_REG_IPSR, 0);
    core_register_set(cpu, UC_ARM_REG_CONTROL, 0);
    core_register_set(cpu, UC_ARM_REG_PRIMASK, 0);
    core_register_set(cpu, UC_ARM_REG_BASEPRI, 0);
    core_register_set(cpu, UC_ARM_REG_SP, cpu->initial_sp);
    core_register_set(cpu, UC_ARM_REG_PC, entry);
}

void cpu_power_on(struct cpu *cpu)
{
    skip_to(cpu, world_now_us(cpu->world) * NS_PER_US);
    memset(cpu->ram, RAM_FILL, cpu->chip.ram_size);
    uc_ctl_remove_cache(cpu->unicorn, (uint64_t)cpu->chip.ram_address,
                        (uint64_t)cpu->chip.ram_address + cpu->chip.ram_size);
    cpu_restart(cpu);
}

static bool start_unicorn(struct cpu *cpu)
{
    uc_hook hook;

    /* With a list of exits that is empty, no address ends a run. */
    return uc_open(UC_ARCH_ARM, UC_MODE_THUMB, &cpu->unicorn) == UC_ERR_OK &&
           uc_ctl_set_cpu_model(cpu->unicorn, UC_CPU_ARM_CORTEX_M4) == UC_ERR_OK &&
           uc_ctl_exits_enable(cpu->unicorn) == UC_ERR_OK &&
           uc_hook_add(cpu->unicorn, &hook, UC_HOOK_BLOCK, on_block, cpu, 1, 0) == UC_ERR_OK &&
           uc_hook_add(cpu->unicorn, &hook, UC_HOOK_INTR, on_trap, cpu, 1, 0) == UC_ERR_OK;
}

struct cpu *cpu_create(struct world *world, const struct cpu_chip *chip)
{
    struct cpu *cpu = calloc(1, sizeof *cpu);

    if (!cpu)
        return NULL;
    cpu->world = world;
    cpu->chip = *chip;
    cpu->bus.cpu = cpu;
    cpu->instruction_ps = 1; /* until the chip sets its clock */
    if (!start_unicorn(cpu) || !memory_map(cpu) || !system_add(cpu)) {
        cpu_destroy(cpu);
        return NULL;
    }
    return cpu;
}

void cpu_destroy(struct cpu *cpu)
{
    if (!cpu)
        return;
    if (cpu->unicorn)
        uc_close(cpu->unicorn);
    bus_release(&cpu->bus);
    free(cpu->flash);
    free(cpu->ram);
    free(cpu);
}

struct bus *cpu_bus(struct cpu *cpu)
{
    return &cpu->bus;
}
