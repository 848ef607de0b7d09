#include "common/link/protocol.h"

#include "common/bytes.h"
#include "common/crc.h"

struct can_msg link_encode(uint32_t id, struct link_message message)
{
    struct can_msg msg = { .id = id, .length = 8, .data = { message.code, message.tag } };

    put_le16(msg.data + 2, message.key);
    put_le32(msg.data + 4, (uint32_t)message.value);
    return msg;
}

bool link_decode(const struct can_msg *msg, uint32_t id, struct link_message *ret_message)
{
    if (msg->id != id || msg->length < 8 || msg->data[0] < LINK_IDENTIFY)
        return false;
    *ret_message = (struct link_message){ msg->data[0], msg->data[1], get_le16(msg->data + 2),
                                          (int32_t)get_le32(msg->data + 4) };
    return true;
}

struct link_message link_result(uint8_t tag, struct refusal refusal)
{
    return (struct link_message){ LINK_RESULT, tag, refusal.reason,
                                  (int32_t)((uint32_t)refusal.other_id << 16 | refusal.setting_id) };
}

struct refusal link_refusal(struct link_message result)
{
    return (struct refusal){ (uint8_t)result.key, (uint16_t)result.value,
                             (uint16_t)((uint32_t)result.value >> 16) };
}

uint32_t link_setting_checksum(uint16_t id, int32_t value)
{
    uint8_t bytes[6];

    put_le16(bytes, id);
    put_le32(bytes + 2, (uint32_t)value);
    return crc32_add(0, bytes, sizeof bytes);
}

uint32_t link_checksum_change(uint16_t id, int32_t before, int32_t after)
{
    return link_setting_checksum(id, after) - link_setting_checksum(id, before);
}

uint32_t link_settings_checksum(const struct settings *settings)
{
    uint32_t sum = 0;

    for (size_t i = 0; i < SETTING_COUNT; i++)
        sum += link_setting_checksum(setting_table[i].id, setting_get(settings, &setting_table[i]));
    return sum;
}
