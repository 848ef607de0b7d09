/* Writes a target's first inputs into a folder, and its dictionary beside that. */
#pragma once

#include <stdio.h>

#include "common/can_msg.h"

struct seeds {
    const char *folder;
    FILE *dictionary;
    FILE *file; /* of the seed in hand */
    unsigned count;
};

void seeds_open(struct seeds *seeds, const char *folder);
void seeds_close(struct seeds *seeds);

/* Ends the seed in hand, and starts another. The next three add to it. */
void seed_next(struct seeds *seeds);
void seed_number(struct seeds *seeds, uint32_t number, size_t count);
void seed_frame(struct seeds *seeds, const struct can_msg *msg);
/* Its words go into the dictionary too. */
void seed_text(struct seeds *seeds, const char *text);

void dictionary_add(struct seeds *seeds, const void *bytes, size_t count);
void dictionary_add_words(struct seeds *seeds, const char *text);
/* Every setting's key and choices, and numbers at the edges of the integer types. */
void dictionary_add_settings(struct seeds *seeds);
