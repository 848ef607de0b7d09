/*
 * newlib's versions of these are tuned for speed, and cost 1.6 KiB more. This file is compiled without
 * link-time optimisation, because the compiler itself makes calls to it.
 */
#include <stdint.h>
#include <string.h>

/* The Cortex-M4 moves a word at any alignment. */
typedef uint32_t __attribute__((may_alias, aligned(1))) any_word;

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): newlib's header has names of its own */

void *memmove(void *to, const void *from, size_t count)
{
    uint8_t *out = to;
    const uint8_t *in = from;

    if ((uintptr_t)to - (uintptr_t)from < count) {
        while (count--)
            out[count] = in[count];
        return to;
    }
    for (; count >= 4; count -= 4, out += 4, in += 4)
        *(any_word *)out = *(const any_word *)in;
    while (count--)
        *out++ = *in++;
    return to;
}

void *memcpy(void *restrict to, const void *restrict from, size_t count) __attribute__((alias("memmove")));

void *memset(void *to, int byte, size_t count)
{
    uint8_t *out = to;

    for (; count >= 4; count -= 4, out += 4)
        *(any_word *)out = (uint8_t)byte * 0x01010101U;
    while (count--)
        *out++ = (uint8_t)byte;
    return to;
}

int memcmp(const void *first, const void *second, size_t count)
{
    for (const uint8_t *a = first, *b = second; count--; a++, b++)
        if (*a != *b)
            return *a - *b;
    return 0;
}

int strncmp(const char *first, const char *second, size_t count)
{
    for (; count--; first++, second++)
        if (*first != *second || !*first)
            return (uint8_t)*first - (uint8_t)*second;
    return 0;
}

int strcmp(const char *first, const char *second)
{
    return strncmp(first, second, SIZE_MAX);
}

size_t strlen(const char *string)
{
    size_t length = 0;

    while (string[length])
        length++;
    return length;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
