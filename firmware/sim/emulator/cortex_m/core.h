/* The inside of struct cpu, shared by the files of this folder. */
#pragma once

#include <unicorn/unicorn.h>

#include "firmware/sim/emulator/cpu.h"

#define EXCEPTION_HARD_FAULT 3
#define EXCEPTION_PENDSV 14
#define EXCEPTION_SYSTICK 15
#define EXCEPTION_IRQ0 16
#define EXCEPTION_COUNT 128

#define USAGE_WINDOW_MS 10
#define RAM_FILL 0xA5 /* not zero, so that uninitialised variables show */

/* One bit an exception. */
struct exception_set {
    uint64_t words[EXCEPTION_COUNT / 64];
};

struct nvic {
    struct exception_set enabled, pending, lines;
    uint8_t priority[EXCEPTION_COUNT];
    uint8_t active[EXCEPTION_COUNT]; /* a stack; the last one runs */
    unsigned depth;
};

struct systick {
    struct peripheral *registers;
    uint64_t zero_ns; /* when it next counts to 0 */
};

struct block_cost {
    uint32_t address;
    uint16_t bytes, instructions;
};

struct cpu {
    uc_engine *unicorn;
    struct world *world;
    struct cpu_chip chip;
    struct bus bus;
    struct nvic nvic;
    struct systick systick;
    struct peripheral *control;
    uint8_t *flash, *ram;
    void (*on_rest)(void *context);
    void *on_rest_context;

    /* The time is base_ns plus the cost of the instructions since base_instructions. */
    uint64_t base_ns, base_instructions, instructions;
    uint64_t until_ns, deadline_ns, deadline_instructions;
    uint32_t clock_hz, instruction_ps;

    uint32_t block_address; /* of the code that runs */
    uint32_t reset_reason, initial_sp;
    bool interrupt_waiting, reset_waiting, stopped, polled;
    bool sleeping, deeply, halted, failed, flash_busy;

    uint64_t usage_ms, instructions_at[USAGE_WINDOW_MS];
    uint32_t worst_10ms_instructions;
    struct block_cost costs[8192];
};

static inline bool set_has(const struct exception_set *set, unsigned number)
{
    return set->words[number / 64] >> number % 64 & 1;
}

static inline void set_put(struct exception_set *set, unsigned number, bool member)
{
    const uint64_t bit = UINT64_C(1) << number % 64;

    set->words[number / 64] = member ? set->words[number / 64] | bit : set->words[number / 64] & ~bit;
}

static inline uint32_t core_register(const struct cpu *cpu, int id)
{
    uint32_t value = 0;

    uc_reg_read(cpu->unicorn, id, &value);
    return value;
}

static inline void core_register_set(struct cpu *cpu, int id, uint32_t value)
{
    uc_reg_write(cpu->unicorn, id, &value);
}

/* memory.c */
bool memory_map(struct cpu *cpu);
/* NULL unless all of it is flash or RAM. */
const uint8_t *memory_bytes(const struct cpu *cpu, uint32_t address, uint32_t count);
uint32_t memory_word(struct cpu *cpu, uint32_t address);

/* exceptions.c */
void exception_pend(struct cpu *cpu, unsigned number, bool pending);
/* After any change of what is enabled, pending or of a priority. */
void exceptions_changed(struct cpu *cpu);
/* Whether the waiting exception gets past PRIMASK and BASEPRI. */
bool exception_unmasked(const struct cpu *cpu);
void exception_enter(struct cpu *cpu);
void exception_return(struct cpu *cpu);

/* system.c */
bool system_add(struct cpu *cpu);
uint32_t system_vector_table(const struct cpu *cpu);
bool system_sleeps_deeply(const struct cpu *cpu);

/* systick.c */
extern const struct peripheral_type systick_type;
uint64_t systick_advance(struct cpu *cpu);

/* usage.c */
void usage_advance(struct cpu *cpu);
