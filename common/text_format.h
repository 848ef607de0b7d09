/* A printf small enough for a controller. */
#pragma once

#include <stdarg.h>

#include "common/text.h"

/*
 * %s is a string and %c a character. %0 to %3 are a 32-bit integer with that many decimals, or "?" if it is
 * UNKNOWN. %p is the same with none, padded with a zero to two digits. %% is %. A newline becomes CR LF.
 */
void text_format(struct text *text, const char *format, ...);
void text_format_list(struct text *text, const char *format, va_list arguments);

/* To the nearest, keeping UNKNOWN. */
int32_t scaled_down(int32_t value, int32_t divisor);
/* UNKNOWN if either is. */
int32_t known_difference(int32_t a, int32_t b);
