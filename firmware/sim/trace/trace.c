#include "firmware/sim/trace/trace.h"

#include <inttypes.h>
#include <poll.h>

static bool has_room(FILE *out)
{
    struct pollfd ready = { .fd = fileno(out), .events = POLLOUT };

    return poll(&ready, 1, 0) == 1 && ready.revents == POLLOUT;
}

void trace_add(const struct trace *trace, uint64_t time_us, const char *format, va_list arguments)
{
    if (!trace->out || (trace->may_drop && !has_room(trace->out)))
        return;
    fprintf(trace->out, "{\"t_ms\": %" PRIu64 ", ", time_us / 1000);
    vfprintf(trace->out, format, arguments);
    fputs("}\n", trace->out);
    if (trace->may_drop)
        fflush(trace->out);
}

void trace_escape(const uint8_t *bytes, size_t count, char *ret_text, size_t size)
{
    size_t length = 0;

    for (size_t i = 0; i < count && length + sizeof "\\u0000" <= size; i++) {
        const uint8_t byte = bytes[i];

        if (byte == '"' || byte == '\\' || byte == '\n' || byte == '\r') {
            ret_text[length++] = '\\';
            ret_text[length++] = (char)(byte == '\n' ? 'n' : byte == '\r' ? 'r' : byte);
        } else if (byte < ' ' || byte > '~') {
            length += (size_t)snprintf(ret_text + length, size - length, "\\u%04x", byte);
        } else {
            ret_text[length++] = (char)byte;
        }
    }
    ret_text[length] = '\0';
}
