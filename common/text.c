#include "common/text.h"

#include <string.h>

struct text text_in(char *buffer, size_t size)
{
    buffer[0] = '\0';
    return (struct text){ .chars = buffer, .size = size };
}

void text_add_char(struct text *text, char more)
{
    if (text->length + 1 >= text->size)
        return;
    text->chars[text->length++] = more;
    text->chars[text->length] = '\0';
}

void text_add(struct text *text, const char *more)
{
    while (*more)
        text_add_char(text, *more++);
}

void text_add_fixed(struct text *text, int32_t value, unsigned decimals)
{
    char digits[10];
    unsigned count = 0;
    uint32_t rest = value < 0 ? 0 - (uint32_t)value : (uint32_t)value;

    do {
        digits[count++] = (char)('0' + rest % 10);
        rest /= 10;
    } while ((rest > 0 || count <= decimals) && count < sizeof digits);

    if (value < 0)
        text_add_char(text, '-');
    while (count > 0) {
        if (count == decimals)
            text_add_char(text, '.');
        text_add_char(text, digits[--count]);
    }
}

void text_add_short(struct text *text, int32_t value, unsigned decimals)
{
    for (; decimals > 0 && value % 10 == 0; decimals--)
        value /= 10;
    text_add_fixed(text, value, decimals);
}

void text_add_hex(struct text *text, uint32_t value, unsigned digits)
{
    while (digits-- > 0)
        text_add_char(text, "0123456789ABCDEF"[value >> 4 * digits & 15]);
}

bool text_parse_fixed(const char *string, unsigned decimals, int32_t *ret_value)
{
    const bool negative = *string == '-';
    bool after_point = false, any_digit = false;
    int64_t value = 0;

    if (negative || *string == '+')
        string++;
    for (; *string; string++) {
        if (*string == '.' && !after_point) {
            after_point = true;
            continue;
        }
        if (*string < '0' || *string > '9' || value > INT32_MAX)
            return false;
        any_digit = true;
        if (after_point && decimals == 0) {
            if (*string != '0')
                return false;
            continue;
        }
        value = value * 10 + (*string - '0');
        decimals -= after_point;
    }
    for (; decimals > 0 && value <= INT32_MAX; decimals--)
        value *= 10;
    if (!any_digit || value > INT32_MAX)
        return false;
    *ret_value = (int32_t)(negative ? -value : value);
    return true;
}

bool text_may_mark_thousands(const char *string, int32_t max)
{
    const size_t length = strlen(string);
    int32_t value;

    return length > 4 && strcmp(string + length - 4, ".000") == 0 && text_parse_fixed(string, 3, &value) &&
           value > 0 && value < 1000000 && value <= max;
}

static int folded(char letter)
{
    if (letter >= 'A' && letter <= 'Z')
        return letter - 'A' + 'a';
    return letter == '-' ? '_' : letter;
}

bool text_parse_hex(const char *string, int32_t *ret_value)
{
    int64_t value = 0;

    if (string[0] != '0' || folded(string[1]) != 'x' || !string[2])
        return false;
    for (string += 2; *string; string++) {
        const int letter = folded(*string);

        if (letter >= '0' && letter <= '9')
            value = value * 16 + (letter - '0');
        else if (letter >= 'a' && letter <= 'f')
            value = value * 16 + (letter - 'a' + 10);
        else
            return false;
        if (value > INT32_MAX)
            return false;
    }
    *ret_value = (int32_t)value;
    return true;
}

bool text_same_name(const char *a, const char *b)
{
    for (; folded(*a) == folded(*b); a++, b++)
        if (!*a)
            return true;
    return false;
}
