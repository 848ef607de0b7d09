#include "common/gateway/receiver.h"

#include "common/gateway/wire.h"

/* Deye batteries send their serial numbers on these IDs. A header's last two bytes are never characters. */
static bool is_text(const struct can_msg *msg)
{
    if (msg->length < 8)
        return false;
    for (size_t i = 8; i-- > 0;)
        if (!printable(msg->data[i]))
            return false;
    return true;
}

static bool is_mux(uint8_t byte)
{
    return byte >= 1 && byte <= GATEWAY_MUX_LAST;
}

static struct gateway_record *arriving_record(struct gateway_receiver *receiver)
{
    return &receiver->ports[receiver->arriving.port].modules[receiver->arriving.index];
}

/* If a burst of losses took the end of one module and the start of the next, the IDs still rose, and cells of
 * nearly equal modules still added up. It shows only now, by a header other than the usual one. */
static void finish_module(struct gateway_receiver *receiver, uint8_t next_port, uint8_t next_index)
{
    struct gateway_record *record = arriving_record(receiver);

    if (!receiver->arriving.open)
        return;
    receiver->arriving.open = false;
    if (!receiver->arriving.checked && receiver->arriving.last_offset > 0 && record->mismatches < UINT8_MAX)
        record->mismatches++;
    if (next_port != receiver->arriving.port)
        return;
    if (record->successor != 0 && record->successor != next_index + 1)
        record->body = receiver->arriving.before;
    record->successor = next_index + 1;
}

static void forget_values(struct gateway_body *body)
{
    *body =
        (struct gateway_body){ .cells_seen = body->cells_seen, .temperatures_seen = body->temperatures_seen };
}

static enum frame_news receive_header(struct gateway_receiver *receiver, const struct can_msg *msg,
                                      uint64_t now_ms)
{
    uint8_t count = msg->data[0] >> 4, index = msg->data[0] & 0xF;
    uint8_t status = msg->data[1] >> 4, port_number = msg->data[1] & 0xF;

    if (msg->length < 4 || status >= GATEWAY_STATUS_COUNT || (index >= count && index > 0) || is_text(msg)) {
        receiver->arriving.open = false;
        return FRAME_NEWS_NONE;
    }
    finish_module(receiver, port_number, index);

    struct gateway_port_record *port = &receiver->ports[port_number];
    struct gateway_record *record = &port->modules[index];
    bool changed = record->header.length == 0 || record->header.data[1] != msg->data[1];

    port->heard = true;
    port->heard_ms = now_ms;
    port->status = status;
    port->count = count;
    frame_slot_store(&record->header, msg, now_ms);

    if (status == GATEWAY_STATUS_RUNNING) {
        receiver->arriving.open = true;
        receiver->arriving.checked = false;
        receiver->arriving.port = port_number;
        receiver->arriving.index = index;
        receiver->arriving.last_offset = 0;
        receiver->arriving.before = record->body;
        memset(receiver->arriving.cells, 0, sizeof receiver->arriving.cells);
    } else if (status < GATEWAY_STATUS_BALANCE_CONFIG) {
        /* Configuring the balancing only pauses the measurements, so those are left to age. */
        forget_values(&record->body);
    }
    return changed ? FRAME_NEWS_URGENT : FRAME_NEWS_VALUES;
}

/* Takes the first `count` arriving cells if they add up. Short modules are complete before their last cell
 * frame. */
static bool accept_cells(struct gateway_receiver *receiver, const struct gateway_options *options,
                         size_t count, uint64_t now_ms)
{
    struct gateway_record *record = arriving_record(receiver);
    struct gateway_body *body = &record->body;
    const uint16_t *cells = receiver->arriving.cells;
    int32_t sum = 0;

    if (options->cells_per_module > 0 && options->cells_per_module < count)
        count = options->cells_per_module;
    for (size_t i = 0; i < count; i++)
        sum += cells[i];
    if (!gateway_sum_matches(sum, get_be16(record->header.data + 2)))
        return false;

    for (size_t i = 0; i < GATEWAY_CELLS; i++) {
        body->cells[i] = i < count ? cells[i] : 0;
        if (body->cells[i] != 0 && i >= body->cells_seen)
            body->cells_seen = (uint8_t)(i + 1);
    }
    body->has_cells = true;
    body->cells_ms = now_ms;
    record->mismatches = 0;
    receiver->arriving.checked = true;
    return true;
}

/* The old layout has its current, little endian, where the new one has cells 7 and 8. */
static bool accept_old_cells(struct gateway_receiver *receiver, const struct gateway_options *options,
                             uint64_t now_ms)
{
    uint8_t bytes[4];

    if (!accept_cells(receiver, options, GATEWAY_OLD_CELLS, now_ms))
        return false;
    put_be16(bytes, receiver->arriving.cells[6]);
    put_be16(bytes + 2, receiver->arriving.cells[7]);
    arriving_record(receiver)->body.current = (int32_t)get_le32(bytes);
    return true;
}

/* 0x603 tells the layouts apart: read as cell 9, a mux number would be 39 to 234 mV. */
static void detect_layout(struct gateway_receiver *receiver, const struct gateway_options *options,
                          const struct can_msg *msg, uint64_t now_ms)
{
    struct gateway_body *body = &arriving_record(receiver)->body;

    if (!is_mux(msg->data[0])) {
        receiver->seems_old = false;
    } else if (!receiver->seems_old && accept_old_cells(receiver, options, now_ms)) {
        receiver->seems_old = true;
        body->cells_seen = (uint8_t)min32(body->cells_seen, GATEWAY_OLD_CELLS);
    }
}

static void receive_cells(struct gateway_receiver *receiver, const struct gateway_options *options,
                          const struct can_msg *msg, size_t offset, uint64_t now_ms)
{
    for (size_t i = 0; i < 4 && 2 * i + 2 <= msg->length; i++)
        receiver->arriving.cells[4 * (offset - 1) + i] = get_be16(msg->data + 2 * i);
    if (!gateway_is_old(receiver, options))
        accept_cells(receiver, options, 4 * offset, now_ms);
    else if (offset == 2 && msg->length == 8)
        accept_old_cells(receiver, options, now_ms);
}

/* What an unwired input holds is not documented, and 0 is the likely value. So inputs count up to the last
 * one that has shown anything else, unless the sender marks the unused ones. */
static void count_temperatures(struct gateway_body *body, const struct can_msg *msg, bool old)
{
    uint8_t mark = old ? GATEWAY_OLD_NO_TEMPERATURE : GATEWAY_NO_TEMPERATURE;
    uint8_t length = msg->length < 8 ? msg->length : 8;
    bool marked = msg->data[length - 1] == mark;

    for (uint8_t i = 1; i < length; i++)
        if (msg->data[i] != mark && (marked || msg->data[i] != 0) && i > body->temperatures_seen)
            body->temperatures_seen = i;
}

static enum frame_news receive_extras(struct gateway_receiver *receiver,
                                      const struct gateway_options *options, const struct can_msg *msg,
                                      bool is_masks, uint64_t now_ms)
{
    struct gateway_body *body = &arriving_record(receiver)->body;

    if (is_masks) {
        bool changed = frame_slot_changes(&body->masks, msg, now_ms, options->timeout_ms);
        frame_slot_store(&body->masks, msg, now_ms);
        return changed ? FRAME_NEWS_URGENT : FRAME_NEWS_VALUES;
    }
    if (!is_mux(msg->data[0]))
        return FRAME_NEWS_NONE;
    frame_slot_store(&body->mux[msg->data[0] - 1], msg, now_ms);
    if (msg->data[0] == GATEWAY_MUX_TEMPERATURES)
        count_temperatures(body, msg, gateway_is_old(receiver, options));
    return FRAME_NEWS_VALUES;
}

static enum frame_news receive_body(struct gateway_receiver *receiver, const struct gateway_options *options,
                                    const struct can_msg *msg, uint64_t now_ms)
{
    uint8_t offset = (uint8_t)(msg->id - GATEWAY_ID_HEADER);
    uint8_t last_offset = receiver->arriving.last_offset;

    if (offset <= last_offset || msg->length == 0)
        receiver->arriving.open = false;
    if (!receiver->arriving.open)
        return FRAME_NEWS_NONE;
    receiver->arriving.last_offset = offset;

    if (offset == 3 && last_offset == 2 && options->layout == GATEWAY_LAYOUT_AUTO)
        detect_layout(receiver, options, msg, now_ms);

    uint8_t mux_offset = gateway_is_old(receiver, options) ? 3 : 4;
    if (offset < mux_offset && offset != last_offset + 1) {
        receiver->arriving.open = false;
        return FRAME_NEWS_NONE;
    }
    if (offset < mux_offset) {
        receive_cells(receiver, options, msg, offset, now_ms);
        return FRAME_NEWS_VALUES;
    }
    if (!receiver->arriving.checked || offset > mux_offset + 1)
        return FRAME_NEWS_NONE;
    return receive_extras(receiver, options, msg, offset > mux_offset, now_ms);
}

enum frame_news gateway_receive(struct gateway_receiver *receiver, const struct gateway_options *options,
                                const struct can_msg *msg, uint64_t now_ms)
{
    if (msg->id == GATEWAY_ID_HEADER)
        return receive_header(receiver, msg, now_ms);
    if (msg->id > GATEWAY_ID_HEADER && msg->id <= GATEWAY_ID_LAST)
        return receive_body(receiver, options, msg, now_ms);
    if (msg->id != GATEWAY_ID_IO || msg->length < 2)
        return FRAME_NEWS_NONE;
    /* The gateway has other muxes on this ID. */
    if (gateway_is_old(receiver, options) || msg->data[0] == GATEWAY_IO_MUX)
        frame_slot_store(&receiver->io, msg, now_ms);
    return FRAME_NEWS_VALUES;
}
