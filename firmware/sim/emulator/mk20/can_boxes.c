/* FlexCAN's message buffers and its receive FIFO. */
#include <string.h>

#include "common/bytes.h"
#include "firmware/sim/emulator/mk20/can.h"

#define FIFO_BOXES 8 /* with its table of filters */
#define FIFO_FILTERS 8
#define FIFO_FILTER_TABLE 0xE0
#define IFLAG_FIFO_OVERFLOW BIT(7)
#define CS_RTR BIT(20)
#define CS_IDE BIT(21)
#define CS_SRR BIT(22)
#define CS_CODE 0x0F000000U
#define ID_BITS 0x1FFFFFFFU
#define STANDARD_SHIFT 18

enum code {
    RX_FULL = 0x2,
    RX_EMPTY = 0x4,
    RX_OVERRUN = 0x6,
    TX_INACTIVE = 0x8,
    TX_DATA = 0xC
};

/* Indexed like the peripheral's own registers, as if this buffer were the first. */
static uint32_t *box_at(struct peripheral *can, unsigned index)
{
    return can->reg + BOX_STRIDE * index;
}

static enum code code_of(const uint32_t *box)
{
    return field(box[BOX_CS], 24, 4);
}

static unsigned first_box(const struct peripheral *can)
{
    return can->reg[MCR] & MCR_RFEN ? FIFO_BOXES : 0;
}

static bool box_in_use(const struct peripheral *can, unsigned index)
{
    return index < BOX_COUNT && index <= field(can->reg[MCR], 0, 7);
}

static uint32_t id_field(const struct can_msg *msg)
{
    return msg->id & CAN_MSG_EXTENDED ? msg->id & ID_BITS : msg->id << STANDARD_SHIFT;
}

static void fill_box(uint32_t *box, const struct can_msg *msg, enum code code)
{
    box[BOX_CS] =
        code << 24 | (uint32_t)msg->length << 16 | (msg->id & CAN_MSG_EXTENDED ? CS_IDE | CS_SRR : 0);
    box[BOX_ID] = id_field(msg);
    box[BOX_WORD0] = get_be32(msg->data);
    box[BOX_WORD1] = get_be32(msg->data + 4);
}

static struct can_msg frame_in(const uint32_t *box)
{
    const uint32_t id = box[BOX_ID] & ID_BITS, length = field(box[BOX_CS], 16, 4);
    struct can_msg msg = { box[BOX_CS] & CS_IDE ? id | CAN_MSG_EXTENDED : id >> STANDARD_SHIFT,
                           .length = (uint8_t)(length < 8 ? length : 8) };

    put_be32(msg.data, box[BOX_WORD0]);
    put_be32(msg.data + 4, box[BOX_WORD1]);
    memset(msg.data + msg.length, 0, sizeof msg.data - msg.length);
    return msg;
}

static void finish_sending(struct peripheral *can, unsigned index)
{
    uint32_t *box = box_at(can, index);
    const struct can_msg msg = frame_in(box);

    box[BOX_CS] = (box[BOX_CS] & ~CS_CODE) | TX_INACTIVE << 24;
    can->reg[IFLAG1] |= BIT(index);
    if (!(can->reg[MCR] & MCR_SRXDIS))
        can_boxes_receive(can, &msg);
}

/* The lowest ID goes first, whatever the order in which the buffers were filled. */
static unsigned next_to_send(struct peripheral *can)
{
    unsigned best = BOX_COUNT;

    for (unsigned index = first_box(can); box_in_use(can, index); index++) {
        if (code_of(box_at(can, index)) != TX_DATA)
            continue;
        if (best == BOX_COUNT ||
            (!(can->reg[CTRL1] & CTRL1_LBUF) && box_at(can, index)[BOX_ID] < box_at(can, best)[BOX_ID]))
            best = index;
    }
    return best;
}

void can_boxes_transmit(struct peripheral *can)
{
    struct mk20 *mk20 = can->owner;
    struct mk20_can *state = &mk20->can;

    if (state->sending && terminal_can_waiting(mk20->world, 0) > 0)
        return;
    if (state->sending)
        finish_sending(can, state->sending_box);
    state->sending_box = next_to_send(can);
    state->sending = state->sending_box < BOX_COUNT;
    if (!state->sending)
        return;
    const uint32_t *box = box_at(can, state->sending_box);
    const struct can_msg msg = frame_in(box);

    if (can->reg[CTRL1] & CTRL1_LOM)
        register_fail(can, CTRL1, "a frame is sent in listen-only mode");
    if (box[BOX_CS] & CS_RTR)
        register_fail(can, BOX_CS + BOX_STRIDE * state->sending_box, "remote frames are not modelled");
    terminal_can_send(cpu_world(can->cpu), 0, &msg);
    cpu_watch_world(can->cpu);
}

static bool fifo_accepts(const struct peripheral *can, const struct can_msg *msg)
{
    const uint32_t *reg = can->reg;
    const uint32_t word = id_field(msg) << 1 | (msg->id & CAN_MSG_EXTENDED ? BIT(30) : 0);

    for (unsigned i = 0; reg[MCR] & MCR_RFEN && i < FIFO_FILTERS; i++)
        if (!((word ^ reg[FIFO_FILTER_TABLE + 4 * i]) & reg[reg[MCR] & MCR_IRMQ ? RXIMR + 4 * i : RXFGMASK]))
            return true;
    return false;
}

static void show_fifo(struct peripheral *can)
{
    const struct mk20_can *state = &((struct mk20 *)can->owner)->can;

    can->reg[IFLAG1] = with_bits(can->reg[IFLAG1], IFLAG_FIFO_READY, state->fifo_count);
    if (state->fifo_count)
        fill_box(box_at(can, 0), &state->fifo[0], 0);
}

void can_fifo_release(struct peripheral *can)
{
    struct mk20_can *state = &((struct mk20 *)can->owner)->can;

    if (state->fifo_count)
        memmove(state->fifo, state->fifo + 1, --state->fifo_count * sizeof state->fifo[0]);
    show_fifo(can);
}

static bool box_accepts(struct peripheral *can, unsigned index, const struct can_msg *msg)
{
    const uint32_t *box = box_at(can, index);
    const uint32_t mask = can->reg[can->reg[MCR] & MCR_IRMQ ? RXIMR + 4 * index : RXMGMASK];
    const enum code code = code_of(box);

    return (code == RX_EMPTY || code == RX_FULL || code == RX_OVERRUN) &&
           !(box[BOX_CS] & CS_IDE) == !(msg->id & CAN_MSG_EXTENDED) &&
           !((id_field(msg) ^ box[BOX_ID]) & mask & ID_BITS);
}

static void receive_in_box(struct peripheral *can, const struct can_msg *msg)
{
    unsigned target = BOX_COUNT;
    bool unread = true;

    for (unsigned index = first_box(can); unread && box_in_use(can, index); index++) {
        if (box_accepts(can, index, msg)) {
            target = index;
            unread = can->reg[IFLAG1] & BIT(index);
        }
    }
    if (target == BOX_COUNT)
        return;
    ((struct mk20 *)can->owner)->chip.can_overruns += unread && !cpu_halted(can->cpu);
    fill_box(box_at(can, target), msg, unread ? RX_OVERRUN : RX_FULL);
    can->reg[IFLAG1] |= BIT(target);
}

void can_boxes_receive(struct peripheral *can, const struct can_msg *msg)
{
    struct mk20 *mk20 = can->owner;

    if (!fifo_accepts(can, msg)) {
        receive_in_box(can, msg);
    } else if (mk20->can.fifo_count == MK20_CAN_FIFO_DEPTH) {
        can->reg[IFLAG1] |= IFLAG_FIFO_OVERFLOW;
        mk20->chip.can_overruns += !cpu_halted(can->cpu);
    } else {
        mk20->can.fifo[mk20->can.fifo_count++] = *msg;
        show_fifo(can);
    }
}
