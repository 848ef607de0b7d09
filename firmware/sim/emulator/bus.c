#include "firmware/sim/emulator/bus.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/number.h"
#include "firmware/sim/emulator/cpu.h"

static bool has_register(const struct peripheral *peripheral, uint32_t address)
{
    const uint32_t offset = address - peripheral->place->base;

    return offset < peripheral->span && peripheral->rows[offset];
}

static struct peripheral *find(struct bus *bus, uint32_t address)
{
    struct peripheral **recent = &bus->recent[(address >> 12 ^ address >> 6) % ARRAY_SIZE(bus->recent)];

    if (*recent && has_register(*recent, address))
        return *recent;
    for (unsigned i = 0; i < bus->count; i++)
        if (has_register(&bus->peripherals[i], address))
            return *recent = &bus->peripherals[i];
    return NULL;
}

static uint32_t table_span(const struct reg *registers)
{
    uint32_t span = 1;

    for (const struct reg *row = registers; row->name; row++) {
        const uint32_t end = row->offset + (row->count - 1U) * row->stride + row->bytes;

        if (end > span)
            span = end;
    }
    return span;
}

struct peripheral *bus_add(struct bus *bus, const struct peripheral_place *place, void *owner)
{
    if (bus->count == BUS_PERIPHERALS_MAX)
        return NULL;
    const struct peripheral *gate = place->gate_address ? find(bus, place->gate_address) : NULL;
    const uint32_t span = table_span(place->type->registers);
    struct peripheral *peripheral = &bus->peripherals[bus->count++];

    *peripheral = (struct peripheral){
        .place = place,
        .cpu = bus->cpu,
        .owner = owner,
        .reg = calloc(span, sizeof(uint32_t)),
        .rows = calloc(span, sizeof(const struct reg *)),
        .span = span,
        .gate = gate ? &gate->reg[place->gate_address - gate->place->base] : NULL,
    };
    if (!peripheral->reg || !peripheral->rows)
        return NULL;
    for (const struct reg *row = place->type->registers; row->name; row++)
        for (unsigned byte = 0; byte < (unsigned)row->count * row->bytes; byte++)
            peripheral->rows[row->offset + byte / row->bytes * row->stride + byte % row->bytes] = row;
    return peripheral;
}

bool bus_add_all(struct bus *bus, const struct peripheral_place *places, unsigned count, void *owner,
                 struct peripheral **ret_parts)
{
    for (unsigned i = 0; i < count; i++) {
        ret_parts[i] = bus_add(bus, &places[i], owner);
        if (!ret_parts[i])
            return false;
    }
    return true;
}

void bus_release(struct bus *bus)
{
    for (unsigned i = 0; i < bus->count; i++) {
        free(bus->peripherals[i].reg);
        free(bus->peripherals[i].rows);
    }
}

void peripheral_reset(struct peripheral *peripheral)
{
    for (const struct reg *row = peripheral->place->type->registers; row->name; row++)
        for (unsigned i = 0; i < row->count; i++)
            peripheral->reg[row->offset + i * row->stride] = row->reset;
}

void bus_reset(struct bus *bus)
{
    for (unsigned i = 0; i < bus->count; i++)
        peripheral_reset(&bus->peripherals[i]);
}

bool peripheral_clocked(const struct peripheral *peripheral)
{
    return !peripheral->gate || *peripheral->gate & BIT(peripheral->place->gate_bit);
}

const char *register_name(const struct peripheral *peripheral, uint32_t offset, char name[REGISTER_NAME_SIZE])
{
    const struct reg *row = peripheral->rows[offset];
    const char *mark = strstr(row->name, "%u");

    if (mark)
        snprintf(name, REGISTER_NAME_SIZE, "%s_%.*s%" PRIu32 "%s", peripheral->place->name,
                 (int)(mark - row->name), row->name, (offset - row->offset) / row->stride, mark + 2);
    else
        snprintf(name, REGISTER_NAME_SIZE, "%s_%s", peripheral->place->name, row->name);
    return name;
}

void register_fail(const struct peripheral *peripheral, uint32_t offset, const char *format, ...)
{
    char name[REGISTER_NAME_SIZE], words[200];
    va_list args;

    va_start(args, format);
    vsnprintf(words, sizeof words, format, args);
    va_end(args);
    cpu_fail(peripheral->cpu, "%s (0x%08" PRIX32 "): %s", register_name(peripheral, offset, name),
             peripheral->place->base + offset, words);
}

void register_refuse_bits(const struct peripheral *peripheral, const struct reg_write *write, uint32_t bits)
{
    if (write->ones & bits)
        register_fail(peripheral, write->offset, "bits 0x%" PRIX32 " are not modelled", write->ones & bits);
}

/* The part of an access that falls on one register. */
struct piece {
    struct peripheral *peripheral;
    uint32_t offset, mask;
    unsigned bytes, shift;
};

static bool locate(struct bus *bus, uint32_t address, unsigned bytes, const char *verb,
                   struct piece *ret_piece)
{
    struct peripheral *peripheral = find(bus, address);

    if (!peripheral) {
        cpu_fail(bus->cpu, "unknown register 0x%08" PRIX32 " %s", address, verb);
        return false;
    }
    const uint32_t offset = address - peripheral->place->base;
    const unsigned size = peripheral->rows[offset]->bytes, skipped = offset % size;
    const unsigned taken = bytes < size - skipped ? bytes : size - skipped;

    if (!peripheral_clocked(peripheral)) {
        register_fail(peripheral, offset - skipped, "%s while its clock is gated", verb);
        return false;
    }
    *ret_piece = (struct piece){ peripheral, offset - skipped, UINT32_MAX >> (32 - 8 * taken) << 8 * skipped,
                                 taken, 8 * skipped };
    return true;
}

uint32_t bus_read(struct bus *bus, uint32_t address, unsigned bytes)
{
    uint32_t result = 0;
    struct piece piece;

    for (unsigned done = 0; done < bytes; done += piece.bytes) {
        if (!locate(bus, address + done, bytes - done, "read", &piece))
            return 0;
        struct peripheral *peripheral = piece.peripheral;
        const struct peripheral_type *type = peripheral->place->type;
        const uint32_t value =
            type->read ? type->read(peripheral, piece.offset) : peripheral->reg[piece.offset];

        result |= (value & piece.mask) >> piece.shift << 8 * done;
    }
    return result;
}

void bus_write(struct bus *bus, uint32_t address, unsigned bytes, uint32_t value)
{
    struct piece piece;

    for (unsigned done = 0; done < bytes; done += piece.bytes) {
        if (!locate(bus, address + done, bytes - done, "written", &piece))
            return;
        struct peripheral *peripheral = piece.peripheral;
        const uint32_t old = peripheral->reg[piece.offset];
        const uint32_t ones = value >> 8 * done << piece.shift & piece.mask;
        const struct reg_write write = { piece.offset, old, (old & ~piece.mask) | ones, ones };
        char name[REGISTER_NAME_SIZE];

        if (bus->watcher)
            bus->watcher(bus->watcher_context, register_name(peripheral, piece.offset, name), write.value);
        peripheral->reg[piece.offset] = write.value;
        if (peripheral->place->type->write)
            peripheral->place->type->write(peripheral, &write);
    }
}
