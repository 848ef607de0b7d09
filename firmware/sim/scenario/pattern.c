#include "firmware/sim/scenario/pattern.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/settings/settings.h"

#define WORD_SIZE 200
#define BLANKS " \t"
#define HEX_DIGITS "0123456789abcdefABCDEF"

struct matcher {
    const char *line;
    const struct pack_layout *layout;
    struct pattern_match *match;
    unsigned value_count;
};

/* An overlong word is cut short, and then fits nothing. */
static bool next_word(const char **rest, char word[WORD_SIZE])
{
    size_t length;

    *rest += strspn(*rest, BLANKS);
    length = strcspn(*rest, BLANKS);
    snprintf(word, WORD_SIZE, "%.*s", (int)(length < WORD_SIZE ? length : WORD_SIZE), *rest);
    *rest += length;
    return length > 0;
}

static bool keep(struct matcher *matcher, double value)
{
    if (matcher->value_count < EVENT_VALUES_MAX)
        matcher->match->args.values[matcher->value_count++] = value;
    return true;
}

__attribute__((format(printf, 2, 3))) static bool object(struct matcher *matcher, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(matcher->match->problem, sizeof matcher->match->problem, format, arguments);
    va_end(arguments);
    return false;
}

static bool parse_number(const char *word, double *ret_value)
{
    char *end;

    *ret_value = strtod(word, &end);
    return end != word && !*end && !word[strspn(word, "+-.0123456789")];
}

static bool match_choice(struct matcher *matcher, char *choices, const char *word)
{
    unsigned position = 0;

    for (const char *choice; (choice = strsep(&choices, "|")); position++)
        if (text_same_name(choice, word))
            return keep(matcher, position);
    return false;
}

static bool match_range(struct matcher *matcher, char *range, const char *word)
{
    char *dots = strstr(range, "..");
    double value, low, high;

    if (!dots || !parse_number(word, &value))
        return false;
    *dots = '\0';
    low = strtod(range + 1, NULL);
    high = strtod(dots + 2, NULL);
    if (value < low || value > high)
        return object(matcher, "%s is out of range; allowed: %.10g to %.10g", word, low, high);
    return keep(matcher, value);
}

static bool match_index(struct matcher *matcher, const char *kind, const uint8_t *per_module,
                        const char *word)
{
    unsigned count = 0;
    double value;

    if (!parse_number(word, &value))
        return false;
    for (unsigned module = 0; module < matcher->layout->module_count; module++)
        count += per_module ? per_module[module] : 1;
    if (value < 1 || value > count || value != floor(value))
        return object(matcher, "there is no %s %s: this pack has %u, counted from 1", kind, word, count);
    return keep(matcher, value - 1);
}

static bool match_input(struct matcher *matcher, const char *word)
{
    const int32_t role = choice_find(input_role_names, word);
    char roles[400];
    struct text text = text_in(roles, sizeof roles);

    if (role > INPUT_NONE)
        return keep(matcher, role);
    for (int32_t i = INPUT_NONE + 1; i < INPUT_ROLE_COUNT; i++) {
        text_add(&text, text.length ? ", " : "");
        text_add(&text, choice_name(input_role_names, i));
    }
    return object(matcher, "\"%s\" is no input's role; allowed: %s", word, roles);
}

static bool match_setting(struct matcher *matcher, const char *key)
{
    const struct setting *setting = setting_by_key(key);
    char word[WORD_SIZE], allowed[500];
    struct text text = text_in(allowed, sizeof allowed);
    int32_t value;

    if (!setting)
        return object(matcher, "%s: no such setting", key);
    if (next_word(&matcher->line, word) && setting_parse(setting, word, &value))
        return keep(matcher, (double)(setting - setting_table)) && keep(matcher, value);
    setting_add_allowed(&text, setting);
    return object(matcher, "%s: \"%s\" is not valid; allowed: %s", key, word, allowed);
}

/* As cansend takes it: three or eight digits of ID, "#", and up to eight bytes. */
static bool match_frame(struct matcher *matcher, const char *word)
{
    const size_t id_digits = strspn(word, HEX_DIGITS);
    const unsigned long id = strtoul(word, NULL, 16);
    const char *data;
    size_t length;
    uint64_t bytes;

    if (!strchr(word, '#'))
        return false;
    data = word + id_digits + 1;
    length = strlen(data) / 2;
    if (word[id_digits] != '#' || (id_digits != 3 && id_digits != 8) ||
        id > (id_digits == 3 ? 0x7FFU : 0x1FFFFFFFU) || length > 8 ||
        strspn(data, HEX_DIGITS) != strlen(data) || strlen(data) % 2)
        return object(matcher, "\"%s\" is no CAN frame, such as 598#020102 or 1806E5F4#00", word);
    bytes = length ? strtoull(data, NULL, 16) << 8 * (8 - length) : 0;
    return keep(matcher, (double)(id_digits == 8 ? id | CAN_MSG_EXTENDED : id)) &&
           keep(matcher, (double)length) && keep(matcher, (uint32_t)(bytes >> 32)) &&
           keep(matcher, (uint32_t)bytes);
}

struct can_msg pattern_frame(const double values[4])
{
    struct can_msg msg = { .id = (uint32_t)values[0], .length = (uint8_t)values[1] };

    for (unsigned i = 0; i < 8; i++)
        msg.data[i] = (uint8_t)((uint32_t)values[2 + i / 4] >> (24 - 8 * (i % 4)));
    return msg;
}

static bool match_word(struct matcher *matcher, char *wanted, const char *word)
{
    if (wanted[0] != '<')
        return strchr(wanted, '|') ? match_choice(matcher, wanted, word) : text_same_name(wanted, word);
    if (strcmp(wanted, "<module>") == 0)
        return match_index(matcher, "module", NULL, word);
    if (strcmp(wanted, "<cell>") == 0)
        return match_index(matcher, "cell", matcher->layout->cells, word);
    if (strcmp(wanted, "<sensor>") == 0)
        return match_index(matcher, "temperature sensor", matcher->layout->sensors, word);
    if (strcmp(wanted, "<input>") == 0)
        return match_input(matcher, word);
    if (strcmp(wanted, "<setting>") == 0)
        return match_setting(matcher, word);
    if (strcmp(wanted, "<frame>") == 0)
        return match_frame(matcher, word);
    return match_range(matcher, wanted, word);
}

bool pattern_match(const char *pattern, const char *line, const struct pack_layout *layout,
                   struct pattern_match *ret_match)
{
    struct matcher matcher = { line, layout, ret_match, 0 };
    char wanted[WORD_SIZE], word[WORD_SIZE];

    ret_match->args = (struct event_args){ 0 };
    ret_match->problem[0] = '\0';
    for (ret_match->words = 0; next_word(&pattern, wanted); ret_match->words++) {
        if (strcmp(wanted, "<text>") == 0) {
            ret_match->args.text = matcher.line + strspn(matcher.line, BLANKS);
            return *ret_match->args.text;
        }
        if (!next_word(&matcher.line, word) || !match_word(&matcher, wanted, word))
            return false;
    }
    return !next_word(&matcher.line, word);
}
