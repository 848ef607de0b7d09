/* The trace: one JSON object a line, in order of time. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

struct trace {
    FILE *out; /* NULL turns it off */
    bool frames;
    /* In real time, a reader that has stopped reading must not stop the pack. */
    bool may_drop;
};

/* The format gives what follows "t_ms". */
__attribute__((format(printf, 3, 0))) void trace_add(const struct trace *trace, uint64_t time_us,
                                                     const char *format, va_list arguments);

/* Makes the inside of a JSON string. Bytes past ASCII stand for the first 256 code points. */
void trace_escape(const uint8_t *bytes, size_t count, char *ret_text, size_t size);
