#include "common/host/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/bytes.h"
#include "common/number.h"

#define READ_SIZE 65536
#define REPLACEMENT_CHARACTER 0xFFFD

enum encoding {
    ENCODING_UNDECIDED,
    ENCODING_UTF8,
    ENCODING_UTF16_LE,
    ENCODING_UTF16_BE,
};

struct text_file {
    int fd;
    enum encoding encoding;
    bool ended;
    bool after_cr;   /* an LF that follows ends no line */
    bool discarding; /* within the rest of a line that was too long */
    uint64_t line_count;
    size_t start, end; /* the unread part of `text` */
    /* Where each kind of line end comes next, or `end`: a file that lacks one kind is searched for it once.
     */
    size_t next_cr, next_lf;
    size_t raw_count;
    uint8_t raw[READ_SIZE / 2]; /* UTF-16 grows by half at most, so this always fits one read's room */
    char text[TEXT_LINE_MAX + READ_SIZE + 1];
};

int text_file_adopt(int fd, struct text_file **ret_file)
{
    struct text_file *file = calloc(1, sizeof *file);
    if (!file) {
        close(fd);
        return -ENOMEM;
    }
    file->fd = fd;
    *ret_file = file;
    return 0;
}

int text_file_open(const char *path, struct text_file **ret_file)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    return fd < 0 ? -errno : text_file_adopt(fd, ret_file);
}

void text_file_close(struct text_file *file)
{
    if (!file)
        return;
    close(file->fd);
    free(file);
}

/* Adds what was read to `count`. */
static int read_some(struct text_file *file, void *buffer, size_t room, size_t *count)
{
    ssize_t got;
    do
        got = read(file->fd, buffer, room);
    while (got < 0 && errno == EINTR);
    if (got < 0)
        return -errno;
    file->ended = got == 0;
    *count += (size_t)got;
    return 0;
}

static int read_raw(struct text_file *file)
{
    return read_some(file, file->raw + file->raw_count, sizeof file->raw - file->raw_count, &file->raw_count);
}

static void drop_raw(struct text_file *file, size_t count)
{
    file->raw_count -= count;
    memmove(file->raw, file->raw + count, file->raw_count);
}

static void append_utf8(struct text_file *file, uint32_t code)
{
    static const uint8_t lead[] = { 0x00, 0xC0, 0xE0, 0xF0 };
    unsigned trailing = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;

    file->text[file->end++] = (char)(lead[trailing] | code >> 6 * trailing);
    while (trailing-- > 0)
        file->text[file->end++] = (char)(0x80 | (code >> 6 * trailing & 0x3F));
}

static uint32_t utf16_unit(const struct text_file *file, size_t at)
{
    return file->encoding == ENCODING_UTF16_LE ? get_le16(file->raw + at) : get_be16(file->raw + at);
}

/* A character that the read cut in two stays in `raw` for the next time. */
static void convert_utf16(struct text_file *file)
{
    size_t at = 0;
    for (; at + 2 <= file->raw_count; at += 2) {
        uint32_t code = utf16_unit(file, at);
        bool is_high = (code & 0xFC00) == 0xD800;
        bool has_next = at + 4 <= file->raw_count;

        if (is_high && !has_next && !file->ended)
            break;
        if (is_high && has_next && (utf16_unit(file, at + 2) & 0xFC00) == 0xDC00) {
            at += 2;
            code = 0x10000 + ((code & 0x3FF) << 10) + (utf16_unit(file, at) & 0x3FF);
        } else if ((code & 0xF800) == 0xD800) {
            code = REPLACEMENT_CHARACTER;
        }
        append_utf8(file, code);
    }
    drop_raw(file, at);
}

/* Drops the byte order mark. Without one, UTF-16 shows by the zero beside each ASCII character. */
static enum encoding detect_encoding(struct text_file *file)
{
    const uint8_t *raw = file->raw;

    if (file->raw_count >= 3 && memcmp(raw, "\xEF\xBB\xBF", 3) == 0) {
        drop_raw(file, 3);
        return ENCODING_UTF8;
    }
    if (file->raw_count >= 2 && (get_le16(raw) == 0xFEFF || get_be16(raw) == 0xFEFF)) {
        enum encoding encoding = raw[0] == 0xFF ? ENCODING_UTF16_LE : ENCODING_UTF16_BE;
        drop_raw(file, 2);
        return encoding;
    }
    if (file->raw_count >= 4 && raw[0] && !raw[1] && raw[2] && !raw[3])
        return ENCODING_UTF16_LE;
    if (file->raw_count >= 4 && !raw[0] && raw[1] && !raw[2] && raw[3])
        return ENCODING_UTF16_BE;
    return ENCODING_UTF8;
}

static int read_beginning(struct text_file *file)
{
    while (file->raw_count < 4 && !file->ended) {
        int error = read_raw(file);
        if (error)
            return error;
    }
    file->encoding = detect_encoding(file);
    if (file->encoding == ENCODING_UTF8) {
        memcpy(file->text, file->raw, file->raw_count);
        file->end = file->raw_count;
    }
    return 0;
}

static size_t find(const struct text_file *file, char wanted)
{
    const char *found = memchr(file->text + file->start, wanted, file->end - file->start);
    return found ? (size_t)(found - file->text) : file->end;
}

static int refill(struct text_file *file)
{
    int error;

    file->end -= file->start;
    memmove(file->text, file->text + file->start, file->end);
    file->start = 0;

    if (file->encoding == ENCODING_UNDECIDED)
        error = read_beginning(file);
    else if (file->encoding == ENCODING_UTF8)
        error = read_some(file, file->text + file->end, READ_SIZE, &file->end);
    else
        error = read_raw(file);
    if (file->encoding == ENCODING_UTF16_LE || file->encoding == ENCODING_UTF16_BE)
        convert_utf16(file);

    file->next_cr = find(file, '\r');
    file->next_lf = find(file, '\n');
    return error;
}

static size_t find_line_end(struct text_file *file)
{
    if (file->after_cr && file->start < file->end) {
        file->after_cr = false;
        if (file->text[file->start] == '\n')
            file->start++;
    }
    if (file->next_cr < file->start)
        file->next_cr = find(file, '\r');
    if (file->next_lf < file->start)
        file->next_lf = find(file, '\n');
    return file->next_cr < file->next_lf ? file->next_cr : file->next_lf;
}

int text_file_read_line(struct text_file *file, struct text_line *line)
{
    for (;;) {
        size_t stop = find_line_end(file);
        size_t length = stop - file->start;
        bool complete = stop < file->end;

        if (!complete && !file->ended && length <= TEXT_LINE_MAX) {
            int error = refill(file);
            if (error)
                return error;
            continue;
        }
        if (!complete && length == 0)
            return 0;

        char *text = file->text + file->start;
        bool discard = file->discarding;
        file->discarding = !complete;
        file->after_cr = complete && file->text[stop] == '\r';
        file->start = complete ? stop + 1 : stop;
        if (discard)
            continue;

        line->text = text;
        line->truncated = length > TEXT_LINE_MAX;
        line->length = line->truncated ? TEXT_LINE_MAX : length;
        line->number = ++file->line_count;
        text[line->length] = '\0';
        return 1;
    }
}

const char *text_line_problem(const struct text_line *line)
{
    _Static_assert(TEXT_LINE_MAX == 65536, "the message names it");

    if (strlen(line->text) != line->length)
        return "this is not a line of text: it has binary data";
    return line->truncated ? "the line is longer than 65536 bytes" : NULL;
}

bool text_blank_invisible(char *text)
{
    static const char *const invisible[] = { "\xEF\xBB\xBF", "\xC2\xA0", "\x1A" };
    bool found = false;

    for (size_t i = 0; i < ARRAY_SIZE(invisible); i++)
        for (char *at = text; (at = strstr(at, invisible[i])); found = true)
            memset(at, ' ', strlen(invisible[i]));
    return found;
}
