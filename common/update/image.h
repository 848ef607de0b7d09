/* What a bootloader and an application each say of themselves, at a fixed distance from their vector table.
 */
#pragma once

#include "common/update/protocol.h"

#define IMAGE_INFO_OFFSET 0x200
#define IMAGE_INFO_MAGIC "packgate"
#define IMAGE_INFO_FORMAT 1

/* Little endian, like every machine that packgate runs on. */
struct image_info {
    char magic[8]; /* with no terminator */
    uint8_t format;
    uint8_t board_id; /* enum board_id */
    /* Where a debugger or the emulator finds the struct pack_report of this version. A bootloader has none.
     */
    uint16_t report_bytes;
    uint32_t report_address;
    char version[16];
    /* The build fills these in when it makes the hex file. */
    uint32_t address;
    uint32_t length; /* in bytes, of whole words */
    uint32_t crc;    /* see image_crc() */
};

#define IMAGE_BYTES_MIN (IMAGE_INFO_OFFSET + sizeof(struct image_info))

/* Where an image must lie, and what it must be for. */
struct image_slot {
    uint32_t address, capacity;
    uint8_t board_id;
};

/* These two read the first IMAGE_BYTES_MIN bytes. The first is false if the image is not packgate's. */
bool image_read_info(const uint8_t *image, struct image_info *ret_info);
enum update_status image_suits(const uint8_t *image, const struct image_slot *slot,
                               struct image_info *ret_info);

/* Whether it suits the slot, and is whole. */
enum update_status image_check(const uint8_t *image, const struct image_slot *slot);

/* The CRC-32 of all but the four bytes that hold it. */
uint32_t image_crc(const uint8_t *image, uint32_t length);
