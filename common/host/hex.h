/* Intel HEX files. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HEX_BYTES_MAX (1024 * 1024)

/* One stretch of memory, from the file's lowest address to its highest. Gaps hold 0xFF, like erased flash. */
struct hex_image {
    uint32_t address, size;
    uint8_t *bytes;
};

/* On failure `error` names the file, the line and the cause, and nothing needs freeing. */
bool hex_load(const char *path, struct hex_image *ret_image, char *error, size_t error_size);
void hex_free(struct hex_image *image);
