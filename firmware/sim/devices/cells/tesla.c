/* A ring of Tesla module boards, each a bq76PL536A behind a UART bridge. A silent board passes bytes on. */
#include <string.h>

#include "firmware/sim/devices/cells/tesla.h"

#define FRAME_GAP_US 1000
#define BOARD_DELAY_US 2
#define BYTE_US 16

static uint8_t checksum(const struct ring *ring, const uint8_t *bytes, size_t count)
{
    uint8_t crc = 0;

    while (count--)
        crc = ring->crc_table[crc ^ *bytes++];
    return crc;
}

static size_t answer_read(struct model *model, unsigned index, uint8_t *reply)
{
    struct ring *ring = model->state;
    struct bq76 *board = &ring->boards[index];
    uint8_t *registers = board->registers;
    const size_t first = reply[1], count = reply[2];

    if (count == 0 || first + count > REGISTERS) {
        model_error(model, "no %zu registers at %02zX", count, first);
        return 3;
    }
    if (ring->mischief.own_fault[index])
        registers[FAULTS] |= 0x20;
    registers[STATUS] =
        (uint8_t)((board->address != 0) << 7 | (registers[FAULTS] != 0) << 6 | (registers[ALERTS] != 0) << 5 |
                  (registers[CB_CTRL] != 0) << 1 | (model_now_us(model) >= board->converts_until_us));
    memcpy(reply + 3, registers + first, count);
    reply[3 + count] = checksum(ring, reply, 3 + count);
    if (mischief_corrupts(&ring->mischief, index))
        reply[3 + count / 2] ^= 0x10;
    return 4 + count;
}

static void pull_fault_wire(struct model *model)
{
    struct ring *ring = model->state;
    bool pulled = false;

    for (unsigned i = 0; i < ring->count; i++)
        pulled = pulled || (ring->boards[i].registers[FAULTS] && !monitor_mute(model, i));
    if (pulled != ring->fault_wire)
        model_input_set(model, INPUT_MODULE_LOOP, pulled);
    ring->fault_wire = pulled;
}

static void pass_round(struct model *model)
{
    struct ring *ring = model->state;
    const unsigned address = ring->frame[0] >> 1 & 0x3F;
    const bool is_write = ring->frame[0] & 1;
    uint8_t reply[4 + REGISTERS];
    size_t length = ring->length;

    memcpy(reply, ring->frame, sizeof ring->frame);
    if (ring->frame[0] & 0x80 || (address == 0x3F && !is_write))
        model_error(model, "no frame starts with %02X", ring->frame[0]);
    if (is_write && checksum(ring, reply, 3) != reply[3])
        model_error(model, "a write to register %02X has a wrong CRC", reply[1]);

    for (unsigned i = 0; i < ring->count && !(reply[0] & 0x80); i++) {
        const struct bq76 *board = &ring->boards[i];

        if ((address != 0x3F && address != board->address) || plant_module_silent(model->plant, i) ||
            model_now_us(model) < board->boots_until_us)
            continue;
        if (is_write)
            bq76_write(model, i, reply[1], reply[2]);
        else
            length = answer_read(model, i, reply);
        if (is_write && reply[1] == CB_CTRL && reply[2] && ring->mischief.unconfirmed[i])
            reply[3] ^= 0x10;
        if (address == 0)
            reply[0] |= 0x80;
    }
    if (is_write)
        pull_fault_wire(model);
    model_serial_send(model, reply, length, ring->count * BOARD_DELAY_US);
    ring->replies_until_us = model_now_us(model) + (length - ring->length) * BYTE_US;
}

static void take_byte(struct model *model, uint8_t byte)
{
    struct ring *ring = model->state;
    const uint64_t now_us = model_now_us(model);

    if (ring->mischief.unplugged)
        return;
    if (now_us < ring->replies_until_us)
        model_error(model, "a request ran into a board's reply");
    if (now_us - ring->byte_us > FRAME_GAP_US)
        ring->length = 0;
    ring->byte_us = now_us;
    ring->frame[ring->length++] = byte;
    if (ring->length == 3U + (ring->frame[0] & 1)) {
        pass_round(model);
        ring->length = 0;
    }
}

static int take_recorded(struct model *model, const uint8_t *bytes, size_t count)
{
    struct ring *ring = model->state;
    const unsigned index = bytes[0] / 2U - 1;

    if (count != 22 || bytes[0] % 2 || index >= ring->count || bytes[1] != 1 || bytes[2] != 18 ||
        checksum(ring, bytes, 21) != bytes[21])
        return -1;
    memcpy(ring->boards[index].registers + 1, bytes + 3, 18);
    ring->boards[index].replaying = true;
    return (int)index;
}

static void create(struct model *model)
{
    struct ring *ring = model->state;

    for (unsigned i = 0; i < 256; i++) {
        unsigned remainder = i << 8;

        for (int bit = 15; bit >= 8; bit--)
            if (remainder >> bit & 1)
                remainder ^= 0x107U << (bit - 8);
        ring->crc_table[i] = (uint8_t)remainder;
    }
    monitors_lay_out(model, 6, 2);
    ring->count = (unsigned)model->settings->module_count;
    for (unsigned i = 0; i < ring->count; i++) {
        bq76_reset(model, i);
        ring->boards[i].boots_until_us = 0;
    }
    model_serial_attach(model, SERIAL_MODULES, 612500, false);
}

const struct model_type tesla_model = {
    .name = "tesla",
    .state_size = sizeof(struct ring),
    .events = monitor_events,
    .create = create,
    .wake = bq76_end_timers,
    .byte = take_byte,
    .module_reset = bq76_reset,
    .recorded = take_recorded,
};
