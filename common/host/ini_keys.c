#include "common/host/ini_keys.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "common/host/suggest.h"
#include "common/host/utf8.h"
#include "common/number.h"
#include "common/text.h"

#define LIST_SIZE 600

/* No and yes take turns. */
static const char *const flag_words[] = { "no", "yes", "off", "on", "false", "true", "0", "1", NULL };

bool ini_parse_number(const char *text, unsigned decimals, int32_t *ret_value)
{
    return (decimals == 0 && text_parse_hex(text, ret_value)) || text_parse_fixed(text, decimals, ret_value);
}

bool ini_refuses_thousands(struct ini_file *file, const struct ini_entry *entry, int32_t max)
{
    const int digits = (int)strcspn(entry->value, ".");

    if (!text_may_mark_thousands(entry->value, max))
        return false;
    ini_error(file, entry->line, "%s: \"%s\" may mean %.*s or %.*s000; write it without a point", entry->key,
              entry->value, digits, entry->value, digits, entry->value);
    return true;
}

static const char *format_number(const struct ini_key *key, int32_t value, char text[24])
{
    double divisor = 1;

    for (unsigned i = 0; i < key->decimals; i++)
        divisor *= 10;
    if (key->hexadecimal)
        snprintf(text, 24, "0x%" PRIX32, (uint32_t)value);
    else
        snprintf(text, 24, "%.10g", value / divisor);
    return text;
}

static void list_append(char list[LIST_SIZE], const char *word)
{
    size_t used = strlen(list);

    snprintf(list + used, LIST_SIZE - used, "%s%s", used ? ", " : "", word);
}

static int32_t find_word(const char *const *words, const char *text)
{
    for (int32_t i = 0; words[i]; i++)
        if (strcasecmp(words[i], text) == 0)
            return i;
    return UNKNOWN;
}

/* Each store_ function describes in `allowed` what it would have taken, if it returns false. */
static bool store_text(const struct ini_key *key, const char *text, char *field, char allowed[LIST_SIZE])
{
    const char *rule = key->check && *text ? key->check(text) : NULL;

    if (!utf8_printable(text))
        snprintf(allowed, LIST_SIZE, "printable text (save the file as UTF-8)");
    else if (strlen(text) >= key->size)
        snprintf(allowed, LIST_SIZE, "at most %zu bytes", key->size - 1);
    else if (rule)
        snprintf(allowed, LIST_SIZE, "%s", rule);
    else if (!*text && key->initial)
        snprintf(allowed, LIST_SIZE, "a value such as %s", key->initial);
    else
        return strncpy(field, text, key->size) != NULL;
    return false;
}

static bool store_number(const struct ini_key *key, const char *text, int32_t *field, char allowed[LIST_SIZE])
{
    char min[24], max[24];
    int32_t value;

    if (ini_parse_number(text, key->decimals, &value) && value >= key->min && value <= key->max) {
        *field = value;
        return true;
    }
    snprintf(allowed, LIST_SIZE, "a %snumber from %s to %s%s", key->decimals ? "" : "whole ",
             format_number(key, key->min, min), format_number(key, key->max, max),
             strchr(text, ',') ? ", without a comma" : "");
    return false;
}

static bool store_choice(const struct ini_key *key, const char *text, int32_t *field, char allowed[LIST_SIZE])
{
    int32_t place = find_word(key->choices, text);

    if (known(place)) {
        *field = place;
        return true;
    }
    for (const char *const *word = key->choices; *word; word++)
        list_append(allowed, *word);
    return false;
}

static bool store_flag(const char *text, bool *field, char allowed[LIST_SIZE])
{
    int32_t place = find_word(flag_words, text);

    snprintf(allowed, LIST_SIZE, "yes, no");
    if (known(place))
        *field = place % 2;
    return known(place);
}

static void store(struct ini_file *file, unsigned line, const struct ini_key *key, const char *text,
                  void *target)
{
    void *field = (char *)target + key->offset;
    char allowed[LIST_SIZE] = "";
    bool stored;

    if (key->type == INI_NUMBER)
        stored = store_number(key, text, field, allowed);
    else if (key->type == INI_CHOICE)
        stored = store_choice(key, text, field, allowed);
    else if (key->type == INI_FLAG)
        stored = store_flag(text, field, allowed);
    else
        stored = store_text(key, text, field, allowed);
    if (!stored)
        ini_error(file, line, "%s: \"%.80s\" is not valid; allowed: %s", key->name,
                  key->type == INI_SECRET ? "..." : text, allowed);
}

static void store_default(struct ini_file *file, const struct ini_key *key, void *target)
{
    void *field = (char *)target + key->offset;

    memset(field, 0, key->size);
    if (key->initial)
        store(file, 0, key, key->initial, target);
    else if (key->type == INI_NUMBER || key->type == INI_CHOICE)
        *(int32_t *)field = UNKNOWN;
}

static void report_unknown(struct ini_file *file, const struct ini_section *section,
                           const struct ini_entry *entry, const struct ini_key *keys)
{
    struct suggestion nearest = { .typed = entry->key };
    char names[LIST_SIZE] = "";

    for (const struct ini_key *key = keys; key->name; key++) {
        suggestion_offer(&nearest, key->name);
        list_append(names, key->name);
    }
    if (nearest.best)
        ini_error(file, entry->line, "%.60s: no such key in [%s]; did you mean \"%s\"?", entry->key,
                  section->title, nearest.best);
    else
        ini_error(file, entry->line, "%.60s: no such key in [%s]; allowed: %s", entry->key, section->title,
                  names);
}

void ini_read_keys(struct ini_file *file, const struct ini_section *section, const struct ini_key *keys,
                   void *target)
{
    for (const struct ini_key *key = keys; key->name; key++)
        store_default(file, key, target);
    for (size_t i = 0; section && i < section->entry_count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        const struct ini_key *key = keys;

        while (key->name && strcmp(key->name, entry->key) != 0)
            key++;
        if (!key->name) {
            report_unknown(file, section, entry, keys);
            continue;
        }
        store(file, entry->line, key, key->type == INI_SECRET ? entry->literal : entry->value, target);
        if (key->type == INI_NUMBER && key->decimals == 0)
            ini_refuses_thousands(file, entry, key->max);
        if (key->type == INI_SECRET && *entry->value && strcmp(entry->literal, entry->value) != 0)
            ini_warning(file, entry->line,
                        "%s: what looks like a comment is taken as part of it; use quotes to be clear",
                        key->name);
    }
}

static void print_text(FILE *out, const char *name, const char *text)
{
    bool plain = !strpbrk(text, ";#\"'") && text[0] != ' ' && text[strlen(text) - 1] != ' ';

    fprintf(out, plain ? "%s = %s\n" : "%s = \"%s\"\n", name, text);
}

void ini_print_keys(FILE *out, const struct ini_key *keys, const void *target)
{
    for (const struct ini_key *key = keys; key->name; key++) {
        const void *field = (const char *)target + key->offset;
        bool is_text = key->type == INI_TEXT || key->type == INI_SECRET;
        char number[24];

        if (key->type == INI_FLAG)
            print_text(out, key->name, flag_words[*(const bool *)field]);
        else if (is_text ? *(const char *)field == '\0' : !known(*(const int32_t *)field))
            fprintf(out, "; %s is not set\n", key->name);
        else if (key->type == INI_SECRET)
            fprintf(out, "; %s is set, and not shown\n", key->name);
        else if (key->type == INI_TEXT)
            print_text(out, key->name, field);
        else if (key->type == INI_CHOICE)
            print_text(out, key->name, key->choices[*(const int32_t *)field]);
        else
            print_text(out, key->name, format_number(key, *(const int32_t *)field, number));
    }
}
