#include "common/host/can_log.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/host/can_log_line.h"
#include "common/host/text_file.h"
#include "common/host/utf8.h"
#include "common/number.h"

const uint8_t log_hex_digits[256] = {
    ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,  ['6'] = 7,  ['7'] = 8,
    ['8'] = 9,  ['9'] = 10, ['A'] = 11, ['B'] = 12, ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16,
    ['a'] = 11, ['b'] = 12, ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16,
};

static const struct format {
    const char *name;
    line_parser *parse;
} formats[] = {
    { "candump log or bare frames", parse_candump_log },
    { "candump screen output", parse_candump_screen },
    { "CSV", parse_csv },
    { "PCAN TRC", parse_trc },
    { "Vector ASC", parse_asc },
    { "Arduino sketch output", parse_sketch },
};

struct can_log {
    struct text_file *file;
    const struct format *format; /* that read the latest frame, and is tried first */
    struct log_context context;
    struct can_log_counts counts;
    uint64_t time_us;
};

static int open_text(const char *path, struct text_file **ret_file)
{
    if (strcmp(path, "-") != 0)
        return text_file_open(path, ret_file);

    int fd = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    return fd < 0 ? -errno : text_file_adopt(fd, ret_file);
}

int can_log_open(const char *path, struct can_log **ret_log)
{
    struct can_log *log = calloc(1, sizeof *log);
    if (!log)
        return -ENOMEM;

    int error = open_text(path, &log->file);
    if (error) {
        free(log);
        return error;
    }
    log->format = formats;
    *ret_log = log;
    return 0;
}

void can_log_close(struct can_log *log)
{
    if (log)
        text_file_close(log->file);
    free(log);
}

const struct can_log_counts *can_log_counts(const struct can_log *log)
{
    return &log->counts;
}

static enum line_kind parse_as(struct can_log *log, const struct format *format, const char *text,
                               struct can_log_frame *frame)
{
    memset(frame, 0, sizeof *frame);
    return format->parse(&log->context, text, frame);
}

static enum line_kind parse_as_any(struct can_log *log, const char *text, struct can_log_frame *frame)
{
    for (const struct format *format = formats; format < formats + ARRAY_SIZE(formats); format++) {
        enum line_kind kind = parse_as(log, format, text, frame);
        if (kind == LINE_FRAME)
            log->format = format;
        if (kind != LINE_FOREIGN)
            return kind;
    }
    return LINE_FOREIGN;
}

/* A comment, unless it is a row that begins with a spreadsheet's complaint: #VALUE!, #DIV/0! or #####. */
static enum line_kind parse_after_hash(struct can_log *log, const char *text, struct can_log_frame *frame)
{
    const size_t length = strspn(text, "#/!?0ABCDEFGHIJKLMNOPQRSTUVWXYZ");
    const bool complaint = length >= 3 && text[length] && strchr(",;\t|", text[length]);

    return complaint ? parse_as_any(log, text, frame) : LINE_HEADING;
}

static enum line_kind parse_text(struct can_log *log, const char *text, struct can_log_frame *frame)
{
    text = after_blanks(text);
    if (*text == '\0' || (text[0] == '/' && text[1] == '/'))
        return LINE_HEADING;
    if (*text == '#')
        return parse_after_hash(log, text, frame);
    if ((uint8_t)*text > '~')
        return LINE_FOREIGN;

    enum line_kind kind = parse_as(log, log->format, text, frame);
    return kind == LINE_FOREIGN ? parse_as_any(log, text, frame) : kind;
}

/* As candump -c writes them, even into a file. Returns whether there were any. */
static bool remove_colours(char *text)
{
    bool found = false;
    char *kept = text;

    while (*text) {
        const size_t length = text[0] == '\x1B' && text[1] == '[' ? 2 + strspn(text + 2, "0123456789;") : 0;

        if (length && text[length] == 'm') {
            text += length + 1;
            found = true;
        } else {
            *kept++ = *text++;
        }
    }
    *kept = '\0';
    return found;
}

static enum line_kind parse_line(struct can_log *log, struct text_line *line, struct can_log_frame *frame)
{
    /* A logger that lost its power leaves a run of zeros, often in the middle of a line. */
    log->context.problem = text_line_problem(line);
    if (log->context.problem)
        return LINE_FOREIGN;

    enum line_kind kind = parse_text(log, line->text, frame);
    if (kind != LINE_FOREIGN)
        return kind;

    const bool coloured = remove_colours(line->text);
    return text_blank_invisible(line->text) || coloured ? parse_text(log, line->text, frame) : kind;
}

static void note_first_unreadable(struct can_log *log, const struct text_line *line)
{
    struct can_log_counts *counts = &log->counts;

    counts->first_unreadable_line = line->number;
    counts->first_problem = log->context.problem;
    snprintf(counts->first_unreadable_text, sizeof counts->first_unreadable_text, "%.*s",
             (int)sizeof counts->first_unreadable_text - 1, after_blanks(line->text));
    utf8_make_printable(counts->first_unreadable_text);
}

int can_log_read(struct can_log *log, struct can_log_frame *frame)
{
    struct can_log_counts *counts = &log->counts;
    struct text_line line;
    int result;

    while ((result = text_file_read_line(log->file, &line)) > 0) {
        enum line_kind kind = parse_line(log, &line, frame);

        if (kind == LINE_FRAME) {
            if (counts->frames++ == 0)
                counts->format = log->format->name;
            if (frame->timed)
                log->time_us = frame->time_us;
            frame->time_us = log->time_us;
            return 1;
        }
        counts->skipped += kind == LINE_SKIPPED;
        if (kind == LINE_FOREIGN && counts->unreadable++ == 0)
            note_first_unreadable(log, &line);
    }
    return result;
}
