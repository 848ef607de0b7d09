/*
 * Puts an application into the flash, block by block. It keeps no record of its progress there: whatever a
 * power cut leaves, the application's own CRC tells whether it may run.
 */
#pragma once

#include "common/update/image.h"

struct boot_target {
    struct image_slot slot; /* whole sectors, which hold neither the bootloader nor the store */
    const uint8_t *flash;   /* where the slot can be read */
    uint32_t unique_id;
    uint8_t can_ports;
};

/* All zeros before the first block. */
struct writer {
    uint8_t block[UPDATE_BLOCK_BYTES];
    uint32_t length, erased_bytes;
    uint32_t last_crc;
    uint16_t next_number;
};

/* Writes `block`, if it is the next and has that CRC. Nothing is erased for an image that does not suit. */
enum update_status writer_write(struct writer *writer, const struct boot_target *target, uint16_t number,
                                uint32_t crc);
