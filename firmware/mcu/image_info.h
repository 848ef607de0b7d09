/* What every image says of itself, at a fixed distance from its vector table. */
#pragma once

#include <stdint.h>

#define IMAGE_INFO_OFFSET 0x200
#define IMAGE_INFO_MAGIC "packgate"
#define IMAGE_INFO_FORMAT 1

struct image_info {
    char magic[8]; /* with no terminator */
    uint8_t format;
    uint8_t board_id; /* enum board_id */
    /* Where a debugger or the emulator finds the struct pack_report of this version. */
    uint16_t report_bytes;
    uint32_t report_address;
    char version[16];
};
