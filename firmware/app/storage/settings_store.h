/* The settings in STORE_SETTINGS. All are stored, by id, so that a later release's defaults change none. */
#pragma once

#include "common/settings/settings.h"
#include "firmware/app/storage/journal.h"

/* What the smallest board's sector holds, and a test shows that the largest values fit it. */
#define SETTINGS_WORDS_MAX 172

struct settings_store {
    struct journal journal;
    /* The record in hand. Packing it again for each word would take a third of a cycle's budget. */
    uint32_t words[SETTINGS_WORDS_MAX];
    unsigned word_count;
    bool changed; /* since the record in hand began */
    bool writing, failed;
};

enum settings_found {
    SETTINGS_NONE, /* a new controller, or one that ran other firmware */
    SETTINGS_DAMAGED,
    SETTINGS_FOUND
};

/* What was not stored gets its default. The values are not checked. */
enum settings_found settings_store_open(struct settings_store *store, const struct board *board,
                                        struct settings *ret_settings);
/* Whether any set could be stored while erasing is not allowed. */
bool settings_store_has_room(const struct settings_store *store);
void settings_store_changed(struct settings_store *store);
/* While `writing`, and the store is idle. */
void settings_store_write(struct settings_store *store, const struct settings *settings, bool may_erase);
bool settings_store_image(const struct board *board, const struct settings *settings, uint32_t *ret_words);
