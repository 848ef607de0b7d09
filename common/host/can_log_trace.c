/* The traces of Vector's and PEAK's tools. */
#include "common/host/can_log_line.h"
#include "common/number.h"

#define ASC_FLAG_REMOTE 0x10
#define ASC_FLAG_FD 0x1000

static bool is_direction(const char *word)
{
    return is_word(word, "rx") || is_word(word, "tx");
}

/* A whole word, and the blanks after it. */
static unsigned scan_word(const char **cursor, unsigned base, uint32_t *ret_value)
{
    unsigned digits = scan_number(cursor, base, ret_value);

    if (!ends_word(**cursor))
        return 0;
    *cursor = after_blanks(*cursor);
    return digits;
}

static enum line_kind parse_asc_heading(struct log_context *context, const char *text)
{
    static const char *const headings[] = { "date ",         "internal events", "no internal events",
                                            "begin trigger", "end trigger",     "start of measurement" };

    if (is_word(text, "base")) {
        context->asc_decimal = is_word(next_word(text), "dec");
        context->asc_relative = strcasestr(text, "relative") != NULL;
        return LINE_HEADING;
    }
    for (size_t i = 0; i < ARRAY_SIZE(headings); i++)
        if (begins(text, headings[i]))
            return LINE_HEADING;
    return LINE_FOREIGN;
}

static enum line_kind scan_asc_id(const char **cursor, unsigned base, struct can_log_frame *frame)
{
    uint32_t id;

    if (!scan_number(cursor, base, &id))
        return LINE_FOREIGN;

    bool extended = (**cursor | 0x20) == 'x';
    if (!is_blank((*cursor)[extended]))
        return LINE_FOREIGN;
    *cursor = next_word(*cursor);
    return set_id(frame, id, extended);
}

static bool scan_asc_bytes(const char **cursor, unsigned base, uint32_t length, struct can_msg *msg)
{
    uint32_t byte;

    if (base == 16)
        return scan_bytes(cursor, length, msg);
    for (; msg->length < length; msg->data[msg->length++] = (uint8_t)byte)
        if (!scan_word(cursor, base, &byte) || byte > UINT8_MAX)
            return false;
    return true;
}

/* After the channel: 351 Rx d 8 14 02 ... Length = 230000 */
static enum line_kind parse_asc_classic(const char *text, unsigned base, struct can_log_frame *frame)
{
    uint32_t length;

    if (begins(text, "errorframe"))
        return LINE_SKIPPED;
    if (begins(text, "statistic"))
        return LINE_HEADING;

    enum line_kind kind = scan_asc_id(&text, base, frame);
    if (kind == LINE_FOREIGN || !(is_direction(text) || is_word(text, "txrq")))
        return LINE_FOREIGN;
    /* A request to send is logged again when the frame has gone. */
    if (!is_direction(text))
        return LINE_HEADING;
    text = next_word(text);
    if (is_word(text, "r"))
        return LINE_SKIPPED;
    if (!is_word(text, "d"))
        return LINE_FOREIGN;
    text = next_word(text);
    if (!scan_word(&text, base, &length) || length > 15)
        return LINE_FOREIGN;
    return scan_asc_bytes(&text, base, length < 8 ? length : 8, &frame->msg) ? kind : LINE_FOREIGN;
}

/* After the channel: Rx 351 [name] brs esi dlc length bytes duration bits flags. A CAN FD channel logs its
 * classic frames in this form too. */
static enum line_kind parse_asc_fd(const char *text, unsigned base, struct can_log_frame *frame)
{
    uint32_t length, flags;

    if (!is_direction(text))
        return LINE_FOREIGN;
    text = next_word(text);
    if (begins(text, "errorframe"))
        return LINE_SKIPPED;

    enum line_kind kind = scan_asc_id(&text, base, frame);
    if (!is_word(text, "0") && !is_word(text, "1"))
        text = next_word(text);
    text = next_word(next_word(next_word(text)));
    if (kind == LINE_FOREIGN || !scan_word(&text, 10, &length))
        return LINE_FOREIGN;
    if (length > 8)
        return LINE_SKIPPED;
    if (!scan_asc_bytes(&text, base, length, &frame->msg))
        return LINE_FOREIGN;
    text = next_word(next_word(text));
    if (!scan_word(&text, 16, &flags))
        return LINE_FOREIGN;
    return flags & (ASC_FLAG_FD | ASC_FLAG_REMOTE) ? LINE_SKIPPED : kind;
}

enum line_kind parse_asc(struct log_context *context, const char *text, struct can_log_frame *frame)
{
    unsigned base = context->asc_decimal ? 10 : 16;
    enum line_kind kind;
    uint32_t channel;

    if (hex_digit(*text) >= 10)
        return parse_asc_heading(context, text);
    if (!scan_fixed(&text, 6, &frame->time_us) || !is_blank(*text))
        return LINE_FOREIGN;
    text = after_blanks(text);

    bool fd = is_word(text, "canfd");
    const char *bus = text = fd ? next_word(text) : text;
    if (scan_word(&text, 10, &channel))
        kind = fd ? parse_asc_fd(text, base, frame) : parse_asc_classic(text, base, frame);
    else /* such as "CAN 1 Status:chip status error active" */
        kind = is_word(bus, "can") || begins(bus, "start of measurement") ? LINE_HEADING : LINE_FOREIGN;
    if (kind == LINE_FOREIGN)
        return kind;

    set_bus(frame, bus, word_end(bus));
    if (context->asc_relative)
        frame->time_us = context->asc_time_us += frame->time_us;
    frame->timed = true;
    return kind;
}

static bool is_other_trc_type(const char *word)
{
    static const char *const types[] = { "fd", "fb", "fe", "bi",    "rr",   "st",
                                         "ec", "er", "ev", "warng", "error" };

    for (size_t i = 0; i < ARRAY_SIZE(types); i++)
        if (is_word(word, types[i]))
            return true;
    return false;
}

static const char *after_trc_filler(const char *text)
{
    while (is_direction(text) || is_word(text, "-"))
        text = next_word(text);
    return text;
}

/* Versions 1.0 to 2.1 keep one order, and each leaves some columns out. The ID is the first long word.
 *     number[)] milliseconds [type] [bus] [direction] ID [direction] [-] length bytes */
enum line_kind parse_trc(struct log_context *context, const char *text, struct can_log_frame *frame)
{
    uint32_t number, id, length;

    (void)context;
    if (*text == ';')
        return LINE_HEADING;
    if (!scan_number(&text, 10, &number) || !is_blank(text[*text == ')']))
        return LINE_FOREIGN;
    text = next_word(text);
    if (!scan_fixed(&text, 3, &frame->time_us) || !is_blank(*text))
        return LINE_FOREIGN;
    frame->timed = true;

    text = after_blanks(text);
    if (is_word(text, "dt"))
        text = next_word(text);
    if (hex_digit(*text) < 10 && word_end(text) - text <= 2) {
        set_bus(frame, text, word_end(text));
        text = next_word(text);
    }
    if (hex_digit(*text) >= 10 && !is_direction(text) && is_other_trc_type(text))
        return LINE_SKIPPED;

    text = after_trc_filler(text);
    unsigned digits = scan_word(&text, 16, &id);
    text = after_trc_filler(text);
    if (digits < 3 || !scan_word(&text, 10, &length) || length > 15)
        return LINE_FOREIGN;
    if (id == UINT32_MAX || is_word(text, "rtr") || is_word(text, "error"))
        return LINE_SKIPPED;
    if (!scan_bytes(&text, length < 8 ? length : 8, &frame->msg) || *text != '\0')
        return LINE_FOREIGN;
    return set_id(frame, id, digits > 4);
}
