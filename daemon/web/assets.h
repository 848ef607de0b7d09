/* The files of page/, which the script "embed" turns into C at build time. */
#pragma once

#include <stddef.h>

struct web_asset {
    const char *path, *type;
    size_t size;
    const unsigned char *bytes;
};

/* Ends with a NULL path. */
extern const struct web_asset web_assets[];
