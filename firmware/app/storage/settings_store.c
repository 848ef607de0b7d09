#include "firmware/app/storage/settings_store.h"

#include <string.h>

#include "firmware/app/storage/packing.h"

#define FORMAT 1

static unsigned pack_settings(const struct settings *settings, uint32_t ret_words[SETTINGS_WORDS_MAX])
{
    struct packer packer = { .words = ret_words, .size_words = SETTINGS_WORDS_MAX };

    memset(ret_words, 0, SETTINGS_WORDS_MAX * sizeof *ret_words);
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++)
        pack_number(&packer, setting->id, setting_get(settings, setting));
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

bool settings_store_has_room(const struct settings_store *store)
{
    return !store->journal.geometry.erase_stalls || journal_room(&store->journal, SETTINGS_WORDS_MAX) > 0;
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
    const unsigned word_count = pack_settings(settings, words);

    if (word_count > SETTINGS_WORDS_MAX || word_count > journal_payload_words_max(board, STORE_SETTINGS))
        return false;
    journal_image(board, STORE_SETTINGS, FORMAT, words, word_count, ret_words);
    return true;
}
