#include "common/update/protocol.h"

#include <string.h>

#include "common/bytes.h"
#include "common/crc.h"

uint32_t update_block_crc(uint32_t unique_id, uint16_t number, const uint8_t *block)
{
    uint8_t place[6];

    put_le32(place, unique_id);
    put_le16(place + 4, number);
    return crc32_add(crc32_add(0, place, sizeof place), block, UPDATE_BLOCK_BYTES);
}

struct can_msg update_encode_piece(const uint8_t *block, size_t index)
{
    struct can_msg msg = { .id = UPDATE_ID_REQUEST, .length = 8, .data = { (uint8_t)index } };

    memcpy(msg.data + 1, block + index * UPDATE_PIECE_BYTES, UPDATE_PIECE_BYTES);
    return msg;
}

bool update_decode_piece(const struct can_msg *msg, uint8_t *block)
{
    if (msg->id != UPDATE_ID_REQUEST || msg->length < 8 || msg->data[0] >= UPDATE_PIECES)
        return false;
    memcpy(block + msg->data[0] * UPDATE_PIECE_BYTES, msg->data + 1, UPDATE_PIECE_BYTES);
    return true;
}
