/* The address space: flash, RAM, the peripherals with their bit-band alias, and the system registers. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/bytes.h"
#include "firmware/sim/emulator/cortex_m/core.h"

#define PAGE_BYTES 4096
#define PERIPHERALS 0x40000000U
#define PERIPHERALS_SIZE 0x20000000U
#define BIT_BAND 0x42000000U
#define BIT_BAND_SIZE 0x02000000U
#define SYSTEM 0xE0000000U
#define SYSTEM_SIZE 0x00100000U

struct banded_bit {
    uint32_t address;
    unsigned bit;
};

/* The processor reaches the bit through an access of the same width as the one to its alias. */
static struct banded_bit banded(uint32_t alias, unsigned bytes)
{
    const uint32_t number = (alias - BIT_BAND) / 4;

    return (struct banded_bit){ PERIPHERALS + number / (8 * bytes) * bytes, number % (8 * bytes) };
}

static uint64_t read_peripheral(uc_engine *unicorn, uint64_t offset, unsigned bytes, void *context)
{
    struct cpu *cpu = context;
    const uint32_t address = PERIPHERALS + (uint32_t)offset;

    (void)unicorn;
    if (address - BIT_BAND >= BIT_BAND_SIZE)
        return bus_read(&cpu->bus, address, bytes);
    const struct banded_bit target = banded(address, bytes);

    return bus_read(&cpu->bus, target.address, bytes) >> target.bit & 1;
}

static void write_peripheral(uc_engine *unicorn, uint64_t offset, unsigned bytes, uint64_t value,
                             void *context)
{
    struct cpu *cpu = context;
    const uint32_t address = PERIPHERALS + (uint32_t)offset;

    (void)unicorn;
    if (address - BIT_BAND >= BIT_BAND_SIZE) {
        bus_write(&cpu->bus, address, bytes, (uint32_t)value);
        return;
    }
    const struct banded_bit target = banded(address, bytes);
    const uint32_t old = bus_read(&cpu->bus, target.address, bytes);

    bus_write(&cpu->bus, target.address, bytes, with_bits(old, BIT(target.bit), value & 1));
}

static uint64_t read_system(uc_engine *unicorn, uint64_t offset, unsigned bytes, void *context)
{
    (void)unicorn;
    return bus_read(cpu_bus(context), SYSTEM + (uint32_t)offset, bytes);
}

static void write_system(uc_engine *unicorn, uint64_t offset, unsigned bytes, uint64_t value, void *context)
{
    (void)unicorn;
    bus_write(cpu_bus(context), SYSTEM + (uint32_t)offset, bytes, (uint32_t)value);
}

static uint64_t read_window(uc_engine *unicorn, uint64_t offset, unsigned bytes, void *context)
{
    const struct cpu_window *window = context;

    (void)unicorn;
    return window->read(window->context, (uint32_t)offset, bytes);
}

static void write_window(uc_engine *unicorn, uint64_t offset, unsigned bytes, uint64_t value, void *context)
{
    const struct cpu_window *window = context;

    (void)unicorn;
    window->write(window->context, (uint32_t)offset, bytes, (uint32_t)value);
}

bool cpu_map_window(struct cpu *cpu, uint32_t address, uint32_t size, struct cpu_window *window)
{
    return uc_mmio_map(cpu->unicorn, address, size, read_window, window, write_window, window) == UC_ERR_OK;
}

static bool on_bad_access(uc_engine *unicorn, uc_mem_type type, uint64_t address, int bytes, int64_t value,
                          void *context)
{
    const bool fetch = type == UC_MEM_FETCH_UNMAPPED || type == UC_MEM_FETCH_PROT;
    const bool write = type == UC_MEM_WRITE_UNMAPPED || type == UC_MEM_WRITE_PROT;
    const struct cpu_chip *chip = &((struct cpu *)context)->chip;

    (void)unicorn;
    if (type == UC_MEM_WRITE_PROT && chip->flash_store) {
        chip->flash_store(chip->context, (uint32_t)address - chip->flash_address, (unsigned)bytes,
                          (uint32_t)value);
        return true;
    }
    cpu_fail(context, "bus fault: 0x%08" PRIX64 " cannot be %s", address,
             fetch ? "executed" : (write ? "written" : "read"));
    return false;
}

bool memory_map(struct cpu *cpu)
{
    const struct cpu_chip *chip = &cpu->chip;
    uc_engine *unicorn = cpu->unicorn;
    uc_hook hook;

    cpu->flash = aligned_alloc(PAGE_BYTES, chip->flash_size);
    cpu->ram = aligned_alloc(PAGE_BYTES, chip->ram_size);
    if (!cpu->flash || !cpu->ram)
        return false;
    memset(cpu->flash, 0xFF, chip->flash_size);
    return !uc_mem_map_ptr(unicorn, chip->flash_address, chip->flash_size, UC_PROT_READ | UC_PROT_EXEC,
                           cpu->flash) &&
           !uc_mem_map_ptr(unicorn, chip->ram_address, chip->ram_size, UC_PROT_ALL, cpu->ram) &&
           !uc_mmio_map(unicorn, PERIPHERALS, PERIPHERALS_SIZE, read_peripheral, cpu, write_peripheral,
                        cpu) &&
           !uc_mmio_map(unicorn, SYSTEM, SYSTEM_SIZE, read_system, cpu, write_system, cpu) &&
           !uc_hook_add(unicorn, &hook, UC_HOOK_MEM_INVALID, on_bad_access, cpu, 1, 0);
}

static bool within(uint32_t offset, uint32_t count, uint32_t size)
{
    return offset < size && count <= size - offset;
}

uint8_t *cpu_ram(struct cpu *cpu, uint32_t address, uint32_t count)
{
    const uint32_t offset = address - cpu->chip.ram_address;

    return within(offset, count, cpu->chip.ram_size) ? cpu->ram + offset : NULL;
}

const uint8_t *memory_bytes(const struct cpu *cpu, uint32_t address, uint32_t count)
{
    const uint32_t in_flash = address - cpu->chip.flash_address, in_ram = address - cpu->chip.ram_address;

    if (within(in_flash, count, cpu->chip.flash_size))
        return cpu->flash + in_flash;
    return within(in_ram, count, cpu->chip.ram_size) ? cpu->ram + in_ram : NULL;
}

uint32_t memory_word(struct cpu *cpu, uint32_t address)
{
    const uint8_t *bytes = memory_bytes(cpu, address, 4);

    if (!bytes)
        cpu_fail(cpu, "bus fault: 0x%08" PRIX32 " cannot be read", address);
    return bytes ? get_le32(bytes) : 0;
}

const uint8_t *cpu_flash(const struct cpu *cpu)
{
    return cpu->flash;
}

const uint8_t *cpu_vector_table(const struct cpu *cpu, uint32_t count)
{
    return memory_bytes(cpu, system_vector_table(cpu), count);
}

void cpu_flash_write(struct cpu *cpu, uint32_t offset, const void *bytes, uint32_t count)
{
    const uint64_t address = (uint64_t)cpu->chip.flash_address + offset;

    memcpy(cpu->flash + offset, bytes, count);
    uc_ctl_remove_cache(cpu->unicorn, address, address + count);
}

void cpu_flash_busy(struct cpu *cpu, bool busy)
{
    cpu->flash_busy = busy;
}
