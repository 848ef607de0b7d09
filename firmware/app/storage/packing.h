/*
 * Numbers by id, packed small, as the payload of a stored record. The bytes, low one of each word first, are
 * a series of base-128 varints:
 *
 *     0, id    the next number has this id, and not the last one's plus 1. Id 0 ends the series
 *     1        UNKNOWN
 *     n + 2    a number, zigzag-coded as n
 */
#pragma once

#include "firmware/app/storage/journal.h"

struct packer {
    uint32_t *words; /* zeros at first */
    unsigned size_words, bytes;
    uint16_t last_id;
};

void pack_number(struct packer *packer, uint16_t id, int32_t value);
/* More than size_words if the numbers did not fit. */
unsigned packed_words(const struct packer *packer);

/* Reads the newest record of a journal. */
struct unpacker {
    const struct journal *journal;
    unsigned bytes;
    uint16_t id;
};

/* False at the end. Otherwise `id` is that of the number. */
bool unpack_number(struct unpacker *unpacker, int32_t *ret_value);
