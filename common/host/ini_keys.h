/* Fills a plain struct from a section, by a table of keys. */
#pragma once

#include <stdint.h>

#include "common/host/ini_file.h"

enum ini_type {
    INI_TEXT,   /* char[]; empty if unset */
    INI_SECRET, /* the same, but never printed, and with ";" and "#" kept */
    INI_NUMBER, /* int32_t, times ten to the `decimals`; UNKNOWN if unset */
    INI_CHOICE, /* int32_t, the place in `choices`; UNKNOWN if unset */
    INI_FLAG,   /* bool */
};

struct ini_key {
    const char *name; /* NULL ends the table */
    size_t offset, size;
    enum ini_type type;
    const char *initial; /* as it would be written, or NULL for unset */
    int32_t min, max;
    unsigned decimals;
    bool hexadecimal;                       /* only changes how a number is printed */
    const char *const *choices;             /* ends with NULL */
    const char *(*check)(const char *text); /* returns what is allowed if `text` is not, or NULL */
};

/* The start of a row whose key is named as its field. */
#define INI_FIELD(type, field) INI_NAMED(#field, type, field)
#define INI_NAMED(key, type, field) .name = (key), offsetof(type, field), sizeof(((type *)0)->field)

/* Sets every field, to its default where `section` is NULL or has no such key. Reports unknown keys. */
void ini_read_keys(struct ini_file *file, const struct ini_section *section, const struct ini_key *keys,
                   void *target);

void ini_print_keys(FILE *out, const struct ini_key *keys, const void *target);

/* Decimal with an optional fraction, or hexadecimal after "0x". False for digits that `decimals` cannot hold.
 */
bool ini_parse_number(const char *text, unsigned decimals, int32_t *ret_value);

/* For a whole number: reports an error if its point may mark thousands. */
bool ini_refuses_thousands(struct ini_file *file, const struct ini_entry *entry, int32_t max);
