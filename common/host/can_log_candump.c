/* What candump writes, and the terminal output of small loggers, which resembles it. */
#include <time.h>

#include "common/host/can_log_line.h"

#define LEADING_WORDS_MAX 6

/* "2026-01-13 14:52:53.123456", in whatever zone: only differences matter. */
static bool scan_date(const char **cursor, uint64_t *ret_time_us)
{
    struct tm date = { 0 };
    const char *text = strptime(*cursor, "%Y-%m-%d %H:%M:", &date);

    if (!text || !scan_fixed(&text, 6, ret_time_us))
        return false;
    *ret_time_us += (uint64_t)timegm(&date) * 1000000;
    *cursor = text;
    return true;
}

static bool scan_optional_time(const char **cursor, struct can_log_frame *frame)
{
    if (**cursor != '(')
        return true;

    const char *start = after_blanks(*cursor + 1), *text = start;
    if (!scan_fixed(&text, 6, &frame->time_us))
        return false;
    if (*text == '-') {
        text = start;
        if (!scan_date(&text, &frame->time_us))
            return false;
    }
    if (*text != ')')
        return false;
    frame->timed = true;
    *cursor = after_blanks(text + 1);
    return true;
}

/* As cansend takes them: pairs of digits, perhaps with dots between, perhaps with _ and a length code after.
 */
static bool scan_packed_bytes(const char **cursor, struct can_msg *msg)
{
    const char *text = *cursor;
    uint8_t length = 0;

    for (unsigned high; length < sizeof msg->data && (high = hex_digit(text[0])) < 16;) {
        unsigned low = hex_digit(text[1]);
        if (low >= 16)
            return false;
        msg->data[length++] = (uint8_t)(high << 4 | low);
        text += 2;
        if (*text == '.')
            text++;
    }
    if (length == sizeof msg->data && text[0] == '_' && hex_digit(text[1]) < 16)
        text += 2;
    msg->length = length;
    *cursor = text;
    return ends_word(*text);
}

/* (1780064750.980815) can0 355#1E00640000000000 R, of which only the frame is needed. */
enum line_kind parse_candump_log(struct log_context *context, const char *text, struct can_log_frame *frame)
{
    uint32_t id;

    (void)context;
    if (!scan_optional_time(&text, frame))
        return LINE_FOREIGN;

    const char *end = text;
    while (!ends_word(*end) && *end != '#')
        end++;
    if (*end != '#') {
        set_bus(frame, text, end);
        text = after_blanks(end);
    }

    unsigned digits = scan_number(&text, 16, &id);
    if (digits == 0 || *text++ != '#')
        return LINE_FOREIGN;
    if (*text == '#' || (*text | 0x20) == 'r')
        return LINE_SKIPPED;
    if (!scan_packed_bytes(&text, &frame->msg))
        return LINE_FOREIGN;

    text = after_blanks(text);
    if (*text != '\0' && *text != '#' && !is_word(text, "r") && !is_word(text, "t"))
        return LINE_FOREIGN;
    return set_id(frame, id, digits == 8);
}

static bool is_length(const char *word)
{
    return word[0] == '[' && hex_digit(word[1]) < 10 &&
           (word[2] == ']' || (hex_digit(word[2]) < 10 && word[3] == ']'));
}

/* (000.001) can0 RX - - 355 [4] 14 00 64 00 '..d.', and [MCP2515 RX] 0x100 [8] 00 ... */
enum line_kind parse_candump_screen(struct log_context *context, const char *text,
                                    struct can_log_frame *frame)
{
    uint32_t id;

    (void)context;
    /* A colour code would pass for a part of the bus's name. */
    if (strchr(text, '\x1B') || !scan_optional_time(&text, frame))
        return LINE_FOREIGN;

    const char *first = text, *id_word = text;
    for (unsigned words = 0; !is_length(text = next_word(text)); words++) {
        if (words == LEADING_WORDS_MAX || *text == '\0')
            return LINE_FOREIGN;
        id_word = text;
    }
    if (id_word != first && *first != '[')
        set_bus(frame, first, word_end(first));

    unsigned digits = scan_number(&id_word, 16, &id);
    if (digits == 0 || !is_blank(*id_word))
        return LINE_FOREIGN;
    /* Only CAN FD has two digits here. */
    if (text[2] != ']' || begins(after_blanks(text + 3), "remote"))
        return LINE_SKIPPED;

    uint32_t length = hex_digit(text[1]);
    text += 3;
    if (!scan_bytes(&text, length, &frame->msg))
        return LINE_FOREIGN;
    /* Remarks may follow, but no more bytes. */
    if (hex_digit(text[0]) < 16 && hex_digit(text[1]) < 16 && ends_word(text[2]))
        return LINE_FOREIGN;
    return set_id(frame, id, digits == 8);
}

static bool scan_loose_bytes(const char *text, struct can_msg *msg)
{
    for (; *text != '\0'; text = after_blanks(text)) {
        uint32_t byte;
        unsigned digits = scan_number(&text, 16, &byte);

        if (digits == 0 || digits > 2 || !ends_word(*text) || msg->length == sizeof msg->data)
            return false;
        msg->data[msg->length++] = (uint8_t)byte;
    }
    return true;
}

/* The examples of the Arduino CAN libraries:
 *     Standard ID: 0x356  DLC: 2  Data: 0x94 0x14      sID: 355 D: 0x64 0x0      ID: 355 Buffer: 58 0 */
enum line_kind parse_sketch(struct log_context *context, const char *text, struct can_log_frame *frame)
{
    bool extended = is_word(text, "extended") || is_word(text, "eid:");
    uint32_t id, length = UINT32_MAX;

    (void)context;
    if (is_word(text, "standard") || is_word(text, "extended"))
        text = next_word(text);
    if (!is_word(text, "id:") && !is_word(text, "sid:") && !is_word(text, "eid:"))
        return LINE_FOREIGN;
    text = next_word(text);
    if (!scan_number(&text, 16, &id))
        return LINE_FOREIGN;

    text = after_blanks(text);
    if (is_word(text, "dlc:")) {
        text = next_word(text);
        if (!scan_number(&text, 10, &length))
            return LINE_FOREIGN;
        text = after_blanks(text);
    }
    if (!is_word(text, "data:") && !is_word(text, "d:") && !is_word(text, "buffer:"))
        return LINE_FOREIGN;
    text = next_word(text);
    if (begins(text, "remote"))
        return LINE_SKIPPED;
    if (!scan_loose_bytes(text, &frame->msg) || (length != UINT32_MAX && length != frame->msg.length))
        return LINE_FOREIGN;
    return set_id(frame, id, extended);
}
