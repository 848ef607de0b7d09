#include "common/update/image.h"

#include <string.h>

#include "common/bytes.h"

#define CRC_OFFSET (IMAGE_INFO_OFFSET + offsetof(struct image_info, crc))

_Static_assert(CRC_OFFSET == 0x228, "bootloaders in the field rely on this layout");
_Static_assert(IMAGE_BYTES_MIN <= UPDATE_BLOCK_BYTES, "the first block must hold the header");

bool image_read_info(const uint8_t *image, struct image_info *ret_info)
{
    memcpy(ret_info, image + IMAGE_INFO_OFFSET, sizeof *ret_info);
    return memcmp(ret_info->magic, IMAGE_INFO_MAGIC, sizeof ret_info->magic) == 0 &&
           ret_info->format == IMAGE_INFO_FORMAT;
}

enum update_status image_suits(const uint8_t *image, const struct image_slot *slot,
                               struct image_info *ret_info)
{
    if (!image_read_info(image, ret_info) || ret_info->length < IMAGE_BYTES_MIN || ret_info->length % 4)
        return UPDATE_NOT_AN_IMAGE;
    if (ret_info->board_id != slot->board_id)
        return UPDATE_OTHER_BOARD;
    if (ret_info->address != slot->address || ret_info->length > slot->capacity)
        return UPDATE_DOES_NOT_FIT;
    return UPDATE_OK;
}

enum update_status image_check(const uint8_t *image, const struct image_slot *slot)
{
    struct image_info info;
    const enum update_status status = image_suits(image, slot, &info);

    if (status != UPDATE_OK)
        return status;
    return image_crc(image, info.length) == info.crc ? UPDATE_OK : UPDATE_IMAGE_DAMAGED;
}

static uint32_t add_words(const uint32_t *table, uint32_t crc, const uint8_t *at, const uint8_t *end)
{
    for (; at < end; at += 4) {
        crc ^= get_le32(at);
        crc = crc >> 8 ^ table[crc & 0xFF];
        crc = crc >> 8 ^ table[crc & 0xFF];
        crc = crc >> 8 ^ table[crc & 0xFF];
        crc = crc >> 8 ^ table[crc & 0xFF];
    }
    return crc;
}

/* Every start waits for this, so it spends 1 KiB of stack on a table that crc32_add() does without. */
uint32_t image_crc(const uint8_t *image, uint32_t length)
{
    uint32_t table[256];

    for (uint32_t byte = 0; byte < 256; byte++) {
        table[byte] = byte;
        for (int bit = 0; bit < 8; bit++)
            table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? UINT32_C(0xEDB88320) : 0);
    }
    const uint32_t before = add_words(table, UINT32_MAX, image, image + CRC_OFFSET);

    return ~add_words(table, before, image + CRC_OFFSET + 4, image + length);
}
