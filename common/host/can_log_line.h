/* The parsers behind can_log.h. Each looks at one line, and leaves the text as it is. */
#pragma once

#include <stddef.h>
#include <string.h>

#include "common/host/can_log.h"

enum line_kind {
    LINE_FOREIGN, /* not of this format, or damaged */
    LINE_FRAME,
    LINE_SKIPPED, /* a remote, error or CAN FD frame */
    LINE_HEADING,
};

enum csv_column {
    CSV_TIME,
    CSV_ID,
    CSV_EXTENDED,
    CSV_BUS,
    CSV_LENGTH,
    CSV_DATA,
    CSV_COLUMN_COUNT = CSV_DATA + 8,
};

/* What headings have said about the lines after them. */
struct log_context {
    bool asc_decimal, asc_relative;
    uint64_t asc_time_us;
    struct csv_layout {
        bool known;
        bool milliseconds;
        uint8_t place[CSV_COLUMN_COUNT]; /* from 1; 0 if there is no such column */
    } csv;
    const char *problem; /* with the line in hand, if a parser can tell */
};

/* `text` ends with a NUL and has no leading blanks. `frame` starts as zeros. */
typedef enum line_kind line_parser(struct log_context *context, const char *text,
                                   struct can_log_frame *frame);

line_parser parse_candump_log, parse_candump_screen, parse_sketch, parse_csv, parse_asc, parse_trc;

/* Each scanner moves the cursor past what it accepts. After a refusal the cursor is of no further use. */

/* 1 + the digit's value, or 0. */
extern const uint8_t log_hex_digits[256];

static inline unsigned hex_digit(char character)
{
    return log_hex_digits[(uint8_t)character] - 1u;
}

static inline bool is_blank(char character)
{
    return character == ' ' || character == '\t';
}

static inline bool ends_word(char character)
{
    return character == '\0' || is_blank(character);
}

static inline const char *after_blanks(const char *text)
{
    while (is_blank(*text))
        text++;
    return text;
}

static inline const char *word_end(const char *text)
{
    while (!ends_word(*text))
        text++;
    return text;
}

static inline const char *next_word(const char *text)
{
    return after_blanks(word_end(text));
}

/* Whether `text` begins with the lower-case `prefix`, in any letter case. */
static inline bool begins(const char *text, const char *prefix)
{
    for (; *prefix; text++, prefix++)
        if (*text != *prefix && !(*text >= 'A' && *text <= 'Z' && *text + ('a' - 'A') == *prefix))
            return false;
    return true;
}

static inline bool is_word(const char *text, const char *word)
{
    return begins(text, word) && ends_word(text[strlen(word)]);
}

/* Returns the number of digits, or 0 if there are none or too many. Hexadecimal may begin with 0x. */
static inline unsigned scan_number(const char **cursor, unsigned base, uint32_t *ret_value)
{
    const char *text = *cursor;
    uint32_t value = 0;
    unsigned count = 0;

    if (base == 16 && text[0] == '0' && (text[1] | 0x20) == 'x' && hex_digit(text[2]) < 16)
        text += 2;
    for (unsigned digit; (digit = hex_digit(text[count])) < base; count++)
        value = value * base + digit;
    *cursor = text + count;
    *ret_value = value;
    return count <= (base == 16 ? 8 : 9) ? count : 0;
}

/* A decimal number with an optional fraction, times 10 to the power of `decimals`. */
static inline bool scan_fixed(const char **cursor, unsigned decimals, uint64_t *ret_value)
{
    const char *text = *cursor;
    uint64_t value = 0;

    for (; *text >= '0' && *text <= '9'; text++)
        value = value * 10 + (unsigned)(*text - '0');
    if (text == *cursor || (size_t)(text - *cursor) + decimals > 19)
        return false;
    if ((*text == '.' || *text == ',') && hex_digit(text[1]) < 10) {
        for (text++; decimals > 0 && *text >= '0' && *text <= '9'; text++, decimals--)
            value = value * 10 + (unsigned)(*text - '0');
        while (*text >= '0' && *text <= '9')
            text++;
    }
    while (decimals-- > 0)
        value *= 10;
    *cursor = text;
    *ret_value = value;
    return true;
}

/* `length` words of two hexadecimal digits: a line that was cut short must not pass. */
static inline bool scan_bytes(const char **cursor, uint32_t length, struct can_msg *msg)
{
    const char *text = *cursor;

    if (length > sizeof msg->data)
        return false;
    for (uint32_t i = 0; i < length; i++, text += 2) {
        text = after_blanks(text);
        if (hex_digit(text[0]) >= 16 || hex_digit(text[1]) >= 16 || !ends_word(text[2]))
            return false;
        msg->data[i] = (uint8_t)(hex_digit(text[0]) << 4 | hex_digit(text[1]));
    }
    msg->length = (uint8_t)length;
    *cursor = after_blanks(text);
    return true;
}

static inline void set_bus(struct can_log_frame *frame, const char *start, const char *end)
{
    for (size_t i = 0; i < sizeof frame->bus - 1 && start + i < end; i++)
        frame->bus[i] = start[i];
}

/* An ID too large for 11 bits has 29, whatever the line says. The next bit up marks SocketCAN's error frames.
 */
static inline enum line_kind set_id(struct can_log_frame *frame, uint32_t id, bool extended)
{
    frame->msg.id = extended || id > 0x7FF ? id | CAN_MSG_EXTENDED : id;
    return id >> 29 == 0 ? LINE_FRAME : id >> 29 == 1 ? LINE_SKIPPED : LINE_FOREIGN;
}
