/* What a scenario can do to the emulated chip, and learn of it. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "firmware/sim/emulator/image_machine.h"
#include "firmware/sim/emulator/usb/host.h"

static struct chip *chip_of(const struct model *model)
{
    return ((const struct image_controls *)model->state)->chip;
}

static void upset(struct model *model, const struct event_args *args)
{
    if (args->values[0] == 0)
        cpu_halt(chip_of(model)->cpu);
    else
        cpu_hard_fault(chip_of(model)->cpu);
}

static void trace_write(void *context, const char *name, uint32_t value)
{
    model_trace(context, "\"write\": \"%s\", \"value\": %" PRIu32, name, value);
}

static void log_writes(struct model *model, const struct event_args *args)
{
    struct bus *bus = cpu_bus(chip_of(model)->cpu);

    bus->watcher = args->values[0] != 0 ? trace_write : NULL;
    bus->watcher_context = model;
}

/* The register that begins at this offset, if one does. */
static const struct reg *register_at(const struct peripheral *peripheral, uint32_t offset)
{
    const struct reg *row = peripheral->rows[offset];

    return row && offset % row->bytes == 0 ? row : NULL;
}

static void list_registers(struct model *model, const struct event_args *args)
{
    const struct bus *bus = cpu_bus(chip_of(model)->cpu);
    char name[REGISTER_NAME_SIZE];

    (void)args;
    for (const struct peripheral *part = bus->peripherals; part < bus->peripherals + bus->count; part++) {
        for (uint32_t offset = 0; offset < part->span; offset++) {
            const struct reg *row = register_at(part, offset);

            if (row)
                model_trace(model,
                            "\"register\": \"%s\", \"address\": %" PRIu32
                            ", \"bits\": %d, \"reset\": %" PRIu32 ", \"gate_address\": %" PRIu32
                            ", \"gate_bit\": %u",
                            register_name(part, offset, name), part->place->base + offset, 8 * row->bytes,
                            row->reset, part->place->gate_address, part->place->gate_bit);
        }
    }
}

static void write_register(struct model *model, const struct event_args *args)
{
    struct bus *bus = cpu_bus(chip_of(model)->cpu);
    const size_t length = strcspn(args->text, " ");
    char name[REGISTER_NAME_SIZE], *end;
    const uint32_t value = (uint32_t)strtoul(args->text + length, &end, 0);

    for (const struct peripheral *part = bus->peripherals; part < bus->peripherals + bus->count; part++) {
        for (uint32_t offset = 0; offset < part->span && end != args->text + length && !*end; offset++) {
            const struct reg *row = register_at(part, offset);

            if (row && strncmp(register_name(part, offset, name), args->text, length) == 0 && !name[length]) {
                bus_write(bus, part->place->base + offset, row->bytes, value);
                return;
            }
        }
    }
    model_error(model, "\"%.60s\" is not the name of a register and a number", args->text);
}

static void set_baud(struct model *model, const struct event_args *args)
{
    if (chip_of(model)->usb_host)
        usb_host_set_baud(chip_of(model)->usb_host, (uint32_t)args->values[0]);
}

static void probe(struct model *model)
{
    const struct chip *chip = chip_of(model);
    const struct cpu_usage usage = cpu_usage(chip->cpu);

    model_trace(model,
                "\"cpu\": {\"clock_hz\": %" PRIu32 ", \"instructions\": %" PRIu64
                ", \"worst_10ms_instructions\": %" PRIu32 ", \"stack_bytes\": %" PRIu32
                ", \"serial_overruns\": %u, \"can_overruns\": %u}",
                usage.clock_hz, usage.instructions, usage.worst_10ms_instructions, usage.stack_bytes,
                chip->serial_overruns, chip->can_overruns);
    cpu_usage_restart(chip->cpu);
}

static const struct event_type events[] = {
    { "chip hang|fault", upset },          { "chip log off|on", log_writes },
    { "chip registers", list_registers },  { "chip write <text>", write_register },
    { "usb baud <1..4000000>", set_baud }, { 0 },
};

static const struct ini_key keys[] = {
    { INI_FIELD(struct image_controls, virgin_chip), INI_FLAG, .initial = "no" },
    { INI_FIELD(struct image_controls, eeprom_file), .type = INI_TEXT },
    { 0 },
};

const struct model_type image_model = { .name = "chip",
                                        .state_size = sizeof(struct image_controls),
                                        .keys = keys,
                                        .events = events,
                                        .probe = probe };
