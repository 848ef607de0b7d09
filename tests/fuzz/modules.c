/*
 * What modules, current sensors, chargers and inverters send, into the whole firmware. The simulated devices
 * carry on their real dialogue, and the input is a list of edits to their messages, with the checksum mended.
 */
#include "common/crc.h"
#include "tests/fuzz/rig.h"

#define MESSAGE_MAX 256
#define EDIT_BYTES 8

enum edit_flags {
    EDIT_KEEP_CHECKSUM = 1,
    EDIT_REPLACE = 2, /* the bytes, in place of turning their bits */
    EDIT_SHORTEN = 4,
    EDIT_REPEAT = 8, /* the message arrives twice */
    EDIT_ID = 16,    /* of a CAN frame, in place of its data */
};

static struct editor {
    struct input edits;
    int32_t family;
    unsigned passes_left, uses_left;
    uint8_t flags, offset, gap;
    uint32_t bits;
} editor;

static bool edit_due(void)
{
    if (!editor.uses_left && editor.edits.size) {
        struct input edit = take_part(&editor.edits, EDIT_BYTES);

        editor.passes_left = take_byte(&edit);
        editor.uses_left = 1U + take_byte(&edit) % 32;
        editor.gap = take_byte(&edit) % 32;
        editor.flags = take_byte(&edit);
        editor.offset = take_byte(&edit);
        editor.bits = take_number(&edit, 3);
    }
    if (!editor.uses_left)
        return false;
    if (editor.passes_left) {
        editor.passes_left--;
        return false;
    }
    editor.uses_left--;
    editor.passes_left = editor.gap;
    return true;
}

static uint8_t maxim_pec(const uint8_t *bytes, size_t count)
{
    unsigned crc = 0;

    for (size_t bit = 0; bit < 8 * count; bit++)
        crc = crc >> 1 ^ ((crc ^ (unsigned)bytes[bit / 8] >> bit % 8) & 1 ? 0xB2 : 0);
    return (uint8_t)crc;
}

/* A CRC is linear, so its change follows from the change of the bytes, whatever its start value. */
static void mend_checksum(uint8_t *bytes, const uint8_t *change, size_t covered)
{
    switch (editor.family) {
    case MODULES_TESLA:
        bytes[covered] ^= crc8(0x07, 0, change, covered);
        break;
    case MODULES_BMW_I3:
        bytes[covered] ^= crc8(0x1D, 0, change, covered);
        break;
    case MODULES_TAYCAN:
        bytes[covered] ^= crc8(0x2F, 0, change, covered);
        break;
    case MODULES_KONA:
    case MODULES_E208:
        bytes[covered] ^= maxim_pec(change, covered);
        break;
    case MODULES_123SMARTBMS:
        for (size_t i = 0; i < covered; i++)
            bytes[covered] = (uint8_t)(bytes[covered] + bytes[i] - (bytes[i] ^ change[i]));
        break;
    default:
        break;
    }
}

/* Returns the new length. */
static size_t edit(uint8_t *bytes, size_t count)
{
    uint8_t change[MESSAGE_MAX] = { 0 };

    if (!count || editor.flags & EDIT_SHORTEN)
        return count ? editor.offset % count : 0;
    for (size_t i = 0, at = editor.offset % count; i < 3 && at < count; i++, at++) {
        change[at] = (uint8_t)(editor.bits >> 8 * i) ^ (editor.flags & EDIT_REPLACE ? bytes[at] : 0);
        bytes[at] ^= change[at];
    }
    if (!(editor.flags & EDIT_KEEP_CHECKSUM))
        mend_checksum(bytes, change, count - 1);
    return count;
}

/* The linker puts these between the devices and their wires. */
#define WRAPS(name) __typeof__(name) __wrap_##name, __real_##name
WRAPS(model_can_send);
WRAPS(model_serial_send);
WRAPS(model_spi_send);
WRAPS(hal_spi_transfer);

void __wrap_model_can_send(struct model *model, const struct can_msg *msg)
{
    struct can_msg edited = *msg;

    if (edit_due()) {
        if (editor.flags & EDIT_ID)
            edited.id ^= editor.bits & 0x7FF;
        else
            edited.length = (uint8_t)edit(edited.data, edited.length);
        if (editor.flags & EDIT_REPEAT)
            __real_model_can_send(model, &edited);
    }
    __real_model_can_send(model, &edited);
}

/* `ret_bytes` takes twice MESSAGE_MAX. Returns the new length. */
static size_t edited_copy(const uint8_t *bytes, size_t count, uint8_t *ret_bytes)
{
    REQUIRE(count <= MESSAGE_MAX);
    memcpy(ret_bytes, bytes, count);
    if (!edit_due())
        return count;
    count = edit(ret_bytes, count);
    memcpy(ret_bytes + count, ret_bytes, count);
    return editor.flags & EDIT_REPEAT ? 2 * count : count;
}

void __wrap_model_serial_send(struct model *model, const uint8_t *bytes, size_t count, uint32_t delay_us)
{
    uint8_t copy[2 * MESSAGE_MAX];

    __real_model_serial_send(model, copy, edited_copy(bytes, count, copy), delay_us);
}

void __wrap_model_spi_send(struct model *model, enum spi_bus bus, const uint8_t *bytes, size_t count)
{
    uint8_t copy[2 * MESSAGE_MAX];

    __real_model_spi_send(model, bus, copy, edited_copy(bytes, count, copy));
}

void __wrap_hal_spi_transfer(enum spi_bus bus, const uint8_t *out, uint8_t *in, size_t count)
{
    __real_hal_spi_transfer(bus, out, in, count);
    if (in && edit_due())
        edit(in, count);
}

static void run(struct input input)
{
    struct rig *rig = rig_restore(take_byte(&input));
    const uint8_t start = take_byte(&input);

    /* From the start, the drivers search for their modules and set them up. */
    if (start & 1)
        rig_power_cycle(rig);
    model_input_set(rig->simulation.remote, INPUT_AC_PRESENT, start & 2);
    editor = (struct editor){ .edits = input, .family = rig->config.stored.modules };
    while (rig_run(rig, CYCLE_MS) && (editor.edits.size || editor.uses_left))
        ;
    rig_run(rig, 100);
}

static void prepare(void)
{
    rigs_prepare(RIG_COUNT);
}

static void seed(struct seeds *seeds)
{
    for (unsigned i = 0; i < 2 * RIG_COUNT; i++) {
        seed_next(seeds);
        seed_number(seeds, i / 2, 1);
        seed_number(seeds, i % 2, 1);
        seed_number(seeds, 0x00000803, 4);
        seed_number(seeds, 0x00001004, 4);
    }
}

const struct target modules_target = { "modules", prepare, seed, run };
