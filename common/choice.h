/*
 * A choice is an enum and its names, made from one list so that they cannot drift apart:
 *
 *     #define COLOURS(X) X(COLOUR_RED, "red") X(COLOUR_BLUE, "blue")
 *     enum colour { COLOURS(CHOICE_ENUM) };
 *     const char *names = COLOURS(CHOICE_NAME);
 *
 * Positions are stored and sent, so a list only ever grows at its end.
 */
#pragma once

#include <stdint.h>

#define CHOICE_ENUM(constant, name) constant,
#define CHOICE_NAME(constant, name) name "\0"

/* NULL if the list has no such position. */
const char *choice_name(const char *names, int32_t position);

/* In any letter case, with '-' and '_' alike. -1 if the list has no such name. */
int32_t choice_find(const char *names, const char *name);
