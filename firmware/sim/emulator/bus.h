/* Peripherals as tables of registers. An access that no table knows, or to a gated peripheral, is an error.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BIT(n) (UINT32_C(1) << (n))

static inline uint32_t field(uint32_t value, unsigned lowest_bit, unsigned width)
{
    return value >> lowest_bit & (BIT(width) - 1);
}

static inline uint32_t with_bits(uint32_t value, uint32_t mask, bool set)
{
    return set ? value | mask : value & ~mask;
}

struct reg {
    const char *name; /* the maker's, with %u for the index in an array. NULL ends a table */
    uint32_t offset;
    uint8_t bytes;
    uint32_t reset;
    uint8_t count, stride;
};

/* Rows for a register whose offset is an enum constant of the same name, and for an array of them. */
#define REG(name, bytes, reset)                                                                              \
    {                                                                                                        \
#name, name, bytes, reset, 1, 0                                                                      \
    }
#define REGS(name, offset, bytes, reset, count, stride)                                                      \
    {                                                                                                        \
        name, offset, bytes, reset, count, stride                                                            \
    }

struct reg_write {
    uint32_t offset;
    uint32_t old,
        value;     /* `value` is already stored, and keeps the old bytes that a narrow write left alone */
    uint32_t ones; /* the bits that were written as 1 */
};

struct peripheral;

/* Without the functions, registers hold what was written. */
struct peripheral_type {
    const struct reg *registers;
    uint32_t (*read)(struct peripheral *peripheral, uint32_t offset);
    void (*write)(struct peripheral *peripheral, const struct reg_write *write);
};

struct peripheral_place {
    const char *name;
    const struct peripheral_type *type;
    uint32_t base;
    unsigned unit;         /* which of its kind */
    uint32_t gate_address; /* of the register that switches its clock on; 0 if it always runs */
    unsigned gate_bit;
};

struct peripheral {
    const struct peripheral_place *place;
    struct cpu *cpu;
    void *owner;
    uint32_t *reg; /* each register's content, indexed by its offset in bytes */
    const struct reg **rows;
    uint32_t span;
    const uint32_t *gate;
};

#define BUS_PERIPHERALS_MAX 64
#define REGISTER_NAME_SIZE 48

struct bus {
    struct cpu *cpu;
    struct peripheral peripherals[BUS_PERIPHERALS_MAX];
    struct peripheral *recent[256];
    unsigned count;
    /* Optional: told of each write. */
    void (*watcher)(void *context, const char *name, uint32_t value);
    void *watcher_context;
};

/* The peripheral that holds the gate comes first. NULL if memory runs out. */
struct peripheral *bus_add(struct bus *bus, const struct peripheral_place *place, void *owner);
bool bus_add_all(struct bus *bus, const struct peripheral_place *places, unsigned count, void *owner,
                 struct peripheral **ret_parts);
void bus_release(struct bus *bus);
void bus_reset(struct bus *bus);
uint32_t bus_read(struct bus *bus, uint32_t address, unsigned bytes);
void bus_write(struct bus *bus, uint32_t address, unsigned bytes, uint32_t value);

void peripheral_reset(struct peripheral *peripheral);
bool peripheral_clocked(const struct peripheral *peripheral);
/* "UART2_C2" */
const char *register_name(const struct peripheral *peripheral, uint32_t offset,
                          char name[REGISTER_NAME_SIZE]);
/* Ends the run with "UART2_C2 (0x4006C003): " and the words. */
__attribute__((format(printf, 3, 4))) void register_fail(const struct peripheral *peripheral, uint32_t offset,
                                                         const char *format, ...);
/* Fails if the write sets one of these bits, whose function the model lacks. */
void register_refuse_bits(const struct peripheral *peripheral, const struct reg_write *write, uint32_t bits);
