#include "tests/fuzz/seeds.h"

#include <limits.h>

#include "common/settings/settings.h"
#include "tests/fuzz/fuzz.h"

#define WORD_MAX 64 /* libFuzzer's limit */

void seeds_open(struct seeds *seeds, const char *folder)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s.dict", folder);
    *seeds = (struct seeds){ .folder = folder, .dictionary = fopen(path, "we") };
    REQUIRE(seeds->dictionary);
    dictionary_add(seeds, "\x00\x00\x00\x80", 4);
    dictionary_add(seeds, "\xFF\xFF\xFF\x7F", 4);
}

void seeds_close(struct seeds *seeds)
{
    REQUIRE(fclose(seeds->file) == 0 && fclose(seeds->dictionary) == 0);
}

void seed_next(struct seeds *seeds)
{
    char path[PATH_MAX];

    REQUIRE(!seeds->file || fclose(seeds->file) == 0);
    snprintf(path, sizeof path, "%s/seed-%u", seeds->folder, ++seeds->count);
    seeds->file = fopen(path, "we");
    REQUIRE(seeds->file);
}

void seed_number(struct seeds *seeds, uint32_t number, size_t count)
{
    for (size_t i = 0; i < count; i++)
        fputc((uint8_t)(number >> 8 * i), seeds->file);
}

void seed_frame(struct seeds *seeds, const struct can_msg *msg)
{
    seed_number(seeds, msg->id, 4);
    seed_number(seeds, msg->length, 1);
    fwrite(msg->data, 1, sizeof msg->data, seeds->file);
}

void seed_text(struct seeds *seeds, const char *text)
{
    fputs(text, seeds->file);
    dictionary_add_words(seeds, text);
}

void dictionary_add(struct seeds *seeds, const void *bytes, size_t count)
{
    fputc('"', seeds->dictionary);
    for (size_t i = 0; i < count; i++)
        fprintf(seeds->dictionary, "\\x%02X", ((const uint8_t *)bytes)[i]);
    fputs("\"\n", seeds->dictionary);
}

void dictionary_add_words(struct seeds *seeds, const char *text)
{
    while (*text) {
        const size_t length = strcspn(text, " \r\n,;\"|");

        if (length > 1 && length < WORD_MAX)
            dictionary_add(seeds, text, length);
        text += length ? length : 1;
    }
}

void dictionary_add_settings(struct seeds *seeds)
{
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++) {
        dictionary_add_words(seeds, setting->key);
        for (int32_t i = 0; setting->choices && choice_name(setting->choices, i); i++)
            dictionary_add_words(seeds, choice_name(setting->choices, i));
    }
    dictionary_add_words(seeds,
                         "auto 65536 2147483647 -2147483648 4294967296 9223372036854775808 0x7FFFFFFF");
}
