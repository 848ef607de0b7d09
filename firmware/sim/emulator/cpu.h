/* A Cortex-M4 in virtual time, with its NVIC and SysTick. It knows nothing of the chip around it. */
#pragma once

#include "firmware/sim/emulator/bus.h"

#define NEVER_NS UINT64_MAX
#define NS_PER_US UINT64_C(1000)
#define NS_PER_MS UINT64_C(1000000)
#define NS_PER_S UINT64_C(1000000000)

static inline uint64_t sooner(uint64_t a_ns, uint64_t b_ns)
{
    return a_ns < b_ns ? a_ns : b_ns;
}

/* What each instruction costs. Real code from cached flash takes about one and a half. */
#define CPU_CYCLES_PER_INSTRUCTION 2

struct cpu;
struct world;

/* What the processor asks of its chip. */
struct cpu_chip {
    void *context;
    uint32_t flash_address, flash_size, ram_address, ram_size;
    /* Brings the peripherals up to cpu_now_ns(), and returns when they next change by themselves. */
    uint64_t (*advance)(void *context);
    /* Between instructions, after cpu_request_reset(). It calls cpu_restart(). */
    void (*reset)(void *context, uint32_t reason);
    /* Optional: WFI with SLEEPDEEP set, and the wake-up from it. */
    void (*deep_sleep)(void *context, bool asleep);
    /* Optional: a BKPT instruction. The processor is halted. */
    void (*breakpoint)(void *context);
    /* Optional: a store to the flash, which is otherwise a bus fault. The chip decides what it then holds. */
    void (*flash_store)(void *context, uint32_t offset, unsigned bytes, uint32_t value);
};

/* The reason when the firmware asks through AIRCR. A chip's own reasons are other numbers. */
#define CPU_RESET_REQUESTED UINT32_MAX

/* NULL if libunicorn fails. The flash starts erased. */
struct cpu *cpu_create(struct world *world, const struct cpu_chip *chip);
void cpu_destroy(struct cpu *cpu);
struct bus *cpu_bus(struct cpu *cpu);

/* Memory outside the bus's 0x40000000 to 0x5FFFFFFF that a chip models by itself. */
struct cpu_window {
    void *context;
    uint32_t (*read)(void *context, uint32_t offset, unsigned bytes);
    void (*write)(void *context, uint32_t offset, unsigned bytes, uint32_t value);
};

/* `window` must outlive the processor. */
bool cpu_map_window(struct cpu *cpu, uint32_t address, uint32_t size, struct cpu_window *window);

/*
 * Resets the core and every register on the bus, and takes the vectors from the start of the flash.
 * libunicorn exports a cpu_reset(), and would call ours in its place.
 */
void cpu_restart(struct cpu *cpu);
/* As cpu_restart() after a time without power: the clock catches up with the world's, and RAM is lost. */
void cpu_power_on(struct cpu *cpu);
void cpu_request_reset(struct cpu *cpu, uint32_t reason);
void cpu_run(struct cpu *cpu, uint64_t until_ns);

/* Calls this whenever the firmware begins to wait for an interrupt. */
void cpu_on_rest(struct cpu *cpu, void (*function)(void *context), void *context);

uint64_t cpu_now_ns(const struct cpu *cpu);
void cpu_set_clock(struct cpu *cpu, uint32_t hz);
/* Asks for a call of advance() by this time. */
void cpu_wake_at(struct cpu *cpu, uint64_t time_ns);
/* The world, brought up to this moment. After making it do something that takes time, watch it. */
struct world *cpu_world(struct cpu *cpu);
void cpu_watch_world(struct cpu *cpu);
/* The firmware has read a flag that only time can change, so its loop may be skipped for a moment. */
void cpu_polling(struct cpu *cpu);

/* Interrupt lines are levels, numbered as in the NVIC. */
void cpu_irq(struct cpu *cpu, unsigned irq, bool high);
void cpu_hard_fault(struct cpu *cpu);
/* No instruction runs until the next reset. Time and the peripherals go on. */
void cpu_halt(struct cpu *cpu);
bool cpu_halted(const struct cpu *cpu);

const uint8_t *cpu_flash(const struct cpu *cpu);
/* The first bytes of the program that runs, or NULL. */
const uint8_t *cpu_vector_table(const struct cpu *cpu, uint32_t count);
void cpu_flash_write(struct cpu *cpu, uint32_t offset, const void *bytes, uint32_t count);
/* While set, running code from the flash is an error. */
void cpu_flash_busy(struct cpu *cpu, bool busy);
/* For DMA. NULL unless all of it is RAM. */
uint8_t *cpu_ram(struct cpu *cpu, uint32_t address, uint32_t count);

/* A world_error() that also gives the place in the code. Only the first counts. */
__attribute__((format(printf, 2, 3))) void cpu_fail(struct cpu *cpu, const char *format, ...);

struct cpu_usage {
    uint64_t instructions;
    /* The most in any ten successive milliseconds, interrupts included, since cpu_usage_restart(). */
    uint32_t worst_10ms_instructions;
    uint32_t clock_hz;
    uint32_t stack_bytes; /* the deepest since power-on */
};

struct cpu_usage cpu_usage(const struct cpu *cpu);
void cpu_usage_restart(struct cpu *cpu);
