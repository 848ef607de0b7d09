#include "common/host/hex.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/host/text_file.h"

#define RECORD_OVERHEAD 5 /* length, address, type and checksum */
#define RECORD_MAX (255 + RECORD_OVERHEAD)

enum record_type {
    RECORD_DATA,
    RECORD_END,
    RECORD_SEGMENT,
    RECORD_SEGMENT_START,
    RECORD_LINEAR,
    RECORD_LINEAR_START
};

/* Chips begin their flash at a multiple of HEX_BYTES_MAX, so the first record tells where the window lies. */
struct reader {
    uint8_t bytes[HEX_BYTES_MAX];
    bool filled[HEX_BYTES_MAX];
    uint32_t window, upper_address;
    uint32_t first, end; /* within the window */
    unsigned line_number;
    bool ended;
};

static int digit_value(char digit)
{
    const int lower = tolower((unsigned char)digit);

    if (!isxdigit(lower))
        return -1;
    return isdigit(lower) ? lower - '0' : lower - 'a' + 10;
}

/* This and the next three return what is wrong, or NULL. */
static const char *decode(const char *line, size_t length, uint8_t *record)
{
    const size_t count = length / 2;
    unsigned sum = 0;

    if (line[0] != ':')
        return "not Intel HEX: a record starts with a colon";
    if (length % 2 == 0 || count < RECORD_OVERHEAD || count > RECORD_MAX)
        return "the record has the wrong length";
    for (size_t i = 0; i < count; i++) {
        const int high = digit_value(line[1 + 2 * i]), low = digit_value(line[2 + 2 * i]);

        if (high < 0 || low < 0)
            return "the record holds something other than hexadecimal digits";
        record[i] = (uint8_t)(high << 4 | low);
        sum += record[i];
    }
    if (count != (size_t)record[0] + RECORD_OVERHEAD)
        return "the record has the wrong length";
    return sum % 256 == 0 ? NULL : "the record's checksum is wrong";
}

static const char *store(struct reader *reader, uint32_t address, const uint8_t *data, uint32_t count)
{
    if (count == 0)
        return NULL;
    if (reader->end == 0) {
        reader->window = address - address % HEX_BYTES_MAX;
        reader->first = HEX_BYTES_MAX;
    }
    const uint32_t offset = address - reader->window;

    if (offset > HEX_BYTES_MAX - count)
        return "the data spans more than 1 MiB";
    for (uint32_t i = 0; i < count; i++) {
        if (reader->filled[offset + i] && reader->bytes[offset + i] != data[i])
            return "the record contradicts an earlier one";
        reader->filled[offset + i] = true;
        reader->bytes[offset + i] = data[i];
    }
    if (offset < reader->first)
        reader->first = offset;
    if (offset + count > reader->end)
        reader->end = offset + count;
    return NULL;
}

static const char *apply(struct reader *reader, const uint8_t *record)
{
    const uint8_t *data = record + 4;

    if (reader->ended)
        return "a record follows the end record";
    switch (record[3]) {
    case RECORD_DATA:
        return store(reader, reader->upper_address + (uint32_t)(record[1] << 8 | record[2]), data, record[0]);
    case RECORD_END:
        reader->ended = true;
        return NULL;
    case RECORD_SEGMENT:
    case RECORD_LINEAR:
        if (record[0] != 2)
            return "the record has the wrong length";
        reader->upper_address = (uint32_t)(data[0] << 8 | data[1]) << (record[3] == RECORD_LINEAR ? 16 : 4);
        return NULL;
    case RECORD_SEGMENT_START:
    case RECORD_LINEAR_START:
        return NULL;
    default:
        return "the record's type is unknown";
    }
}

static const char *read_records(struct reader *reader, struct text_file *file)
{
    struct text_line line;
    int result;

    while ((result = text_file_read_line(file, &line)) > 0) {
        size_t length = line.length;
        uint8_t record[RECORD_MAX] = { 0 };

        reader->line_number++;
        while (!line.truncated && length > 0 && isspace((unsigned char)line.text[length - 1]))
            length--;
        if (length == 0)
            continue;
        const char *problem = decode(line.text, length, record);

        if (problem || (problem = apply(reader, record)) != NULL)
            return problem;
    }
    reader->line_number = 0;
    if (result < 0)
        return strerror(-result);
    return reader->ended || reader->end == 0 ? NULL : "the file is cut short: it has no end record";
}

static const char *take_image(const struct reader *reader, struct hex_image *ret_image)
{
    const uint32_t size = reader->end - reader->first;

    if (size == 0)
        return "the file holds no data";
    uint8_t *bytes = malloc(size);

    if (!bytes)
        return strerror(ENOMEM);
    for (uint32_t i = 0; i < size; i++)
        bytes[i] = reader->filled[reader->first + i] ? reader->bytes[reader->first + i] : 0xFF;
    *ret_image = (struct hex_image){ reader->window + reader->first, size, bytes };
    return NULL;
}

bool hex_load(const char *path, struct hex_image *ret_image, char *error, size_t error_size)
{
    struct text_file *file = NULL;
    const int opened = text_file_open(path, &file);
    struct reader *reader = opened == 0 ? calloc(1, sizeof *reader) : NULL;
    const char *problem = reader ? read_records(reader, file) : strerror(opened == 0 ? ENOMEM : -opened);

    if (reader && !problem)
        problem = take_image(reader, ret_image);
    if (problem && reader && reader->line_number)
        snprintf(error, error_size, "%s:%u: %s", path, reader->line_number, problem);
    else if (problem)
        snprintf(error, error_size, "%s: %s", path, problem);
    free(reader);
    text_file_close(file);
    return !problem;
}

void hex_free(struct hex_image *image)
{
    free(image->bytes);
    image->bytes = NULL;
}
