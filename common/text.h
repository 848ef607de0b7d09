/* Building and reading text without stdio, which a controller has no room for. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Always terminated. What does not fit is cut off. */
struct text {
    char *chars;
    size_t size, length;
};

struct text text_in(char *buffer, size_t size);
void text_add(struct text *text, const char *more);
void text_add_char(struct text *text, char more);
/* 1234 with 2 decimals is "12.34". */
void text_add_fixed(struct text *text, int32_t value, unsigned decimals);
/* The same without trailing zeros: 1200 with 2 decimals is "12". */
void text_add_short(struct text *text, int32_t value, unsigned decimals);
void text_add_hex(struct text *text, uint32_t value, unsigned digits);

/* The reverse of text_add_fixed(), for the whole string. It refuses digits that would be lost. */
bool text_parse_fixed(const char *string, unsigned decimals, int32_t *ret_value);

/* Whether "2.000", read as a whole number, may mean 2000: many countries write it so, and `max` allows it. */
bool text_may_mark_thousands(const char *string, int32_t max);

/* "0x1F", up to INT32_MAX. */
bool text_parse_hex(const char *string, int32_t *ret_value);

/* Equal but for letter case, and for '-' against '_'. */
bool text_same_name(const char *a, const char *b);
