/* The bootloader and the application in one of packgate's hex files. */
#pragma once

#include "common/host/hex.h"
#include "common/update/image.h"

/* The application's first byte, or NULL if the file is not packgate's. It may be damaged. */
const uint8_t *update_file_application(const struct hex_image *file, struct image_info *ret_info);

/* Why the file cannot serve for an update, or NULL. */
const char *update_file_problem(const struct hex_image *file);
