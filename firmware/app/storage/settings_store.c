#include "firmware/app/storage/settings_store.h"

#include <string.h>

#include "firmware/app/storage/packing.h"

#define FORMAT 1

/* `ret_words` may be NULL, to measure. */
static unsigned pack_settings(const struct settings *settings, uint32_t *ret_words)
{
    struct packer packer = { .words = ret_words, .size_words = ret_words ? SETTINGS_WORDS_MAX : 0 };

    if (ret_words)
        memset(ret_words, 0, SETTINGS_WORDS_MAX * sizeof *ret_words);
    for (size_t i = 0; i < SETTING_COUNT; i++)
        pack_number(&packer, setting_table[i].id, setting_get(settings, &setting_table[i]));
    return packed_words(&packer);
}

enum settings_found settings_store_open(struct settings_store *store, const struct board *board,
                                        struct settings *ret_settings)
{
    struct unpacker unpacker = { .journal = &store->journal };
    int32_t value;

    *store = (struct settings_store){ 0 };
    settings_default(ret_settings);
    journal_open(&store->journal, board, STORE_SETTINGS);
    if (!store->journal.newest.sequence)
        return SETTINGS_NONE;
    if (store->journal.damaged || store->journal.newest.format != FORMAT)
        return SETTINGS_DAMAGED;
    while (unpack_number(&unpacker, &value)) {
        const struct setting *setting = setting_by_id(unpacker.id);

        /* Not setting_put(): a value out of range must be refused by name, not replaced by the default. */
        if (setting)
            memcpy((char *)ret_settings + (size_t)(setting - setting_table) * sizeof value, &value,
                   sizeof value);
    }
    return SETTINGS_FOUND;
}

struct refusal settings_store_check_size(const struct board *board, const struct settings *settings)
{
    const unsigned words = pack_settings(settings, NULL);

    if (words > SETTINGS_WORDS_MAX || words > journal_payload_words_max(board, STORE_SETTINGS))
        return refuse(REFUSAL_TOO_LARGE, NULL, NULL);
    return ACCEPTED;
}

bool settings_store_has_room(const struct settings_store *store, const struct settings *settings)
{
    return !store->journal.geometry.erase_stalls ||
           journal_room(&store->journal, pack_settings(settings, NULL)) > 0;
}

void settings_store_changed(struct settings_store *store)
{
    store->changed = store->writing = true;
}

void settings_store_write(struct settings_store *store, const struct settings *settings, bool may_erase)
{
    if (store->changed) {
        store->word_count = pack_settings(settings, store->words);
        journal_abandon(&store->journal);
        store->journal.failures = 0;
        store->changed = false;
    }
    const enum journal_progress progress =
        journal_write(&store->journal, FORMAT, store->words, store->word_count, may_erase);
    if (progress != JOURNAL_WRITING) {
        store->writing = false;
        store->failed = progress == JOURNAL_FAILED;
    }
}

bool settings_store_image(const struct board *board, const struct settings *settings, uint32_t *ret_words)
{
    uint32_t words[SETTINGS_WORDS_MAX];

    if (settings_store_check_size(board, settings).reason)
        return false;
    journal_image(board, STORE_SETTINGS, FORMAT, words, pack_settings(settings, words), ret_words);
    return true;
}
