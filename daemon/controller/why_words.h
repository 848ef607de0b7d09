/*
 * The sentences of `why`. In them, {name} stands for the reading with that JSON name, and [key] for that
 * setting with its value.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct why_words {
    const char *text, *remedy; /* the remedy may be NULL */
};

/* For an enum limit_cause. */
struct why_words why_cause(uint8_t cause, bool charging);
/* The numbers behind a fault, or NULL. */
const char *why_fault_numbers(unsigned fault);
