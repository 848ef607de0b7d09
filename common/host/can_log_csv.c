/* SavvyCAN's CSV, with or without its direction column, and the rows that SimpBMS and its tools print. A
 * header gives the columns; without one they are taken from the shape of each row. */
#include "common/host/can_log_line.h"
#include "common/number.h"

#define FIELDS_MAX 32

struct field {
    const char *start, *end;
};

/* Field 0 is empty, and stands for every column that a row lacks. */
struct row {
    size_t count;
    struct field fields[FIELDS_MAX + 1];
};

static const struct csv_layout savvycan = { true, false, { 1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14 } };
static const struct csv_layout old_savvycan = { true, false, { 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13 } };
static const struct csv_layout simpbms = { true, true, { 1, 2, 3, 0, 4, 5, 6, 7, 8, 9, 10, 11, 12 } };

static bool is_padding(char character)
{
    return is_blank(character) || character == '"' || character == '\'';
}

/* Where a spreadsheet has used another separator, a comma is a decimal point. */
static char separator_of(const char *text)
{
    for (const char *other = ";\t|"; *other; other++)
        if (strchr(text, *other))
            return *other;
    return ',';
}

static void split(const char *text, struct row *row)
{
    static const char none[] = "";
    char separator = separator_of(text);

    row->fields[0] = (struct field){ none, none };
    for (row->count = 0; row->count < FIELDS_MAX; text++) {
        bool quoted = false;

        for (; *text != separator && is_padding(*text); text++)
            quoted ^= *text == '"';

        struct field field = { text, text };
        for (; (*text != separator || quoted) && *text != '\0'; text++) {
            quoted ^= *text == '"';
            if (!is_padding(*text))
                field.end = text + 1;
        }
        row->fields[++row->count] = field;
        if (*text == '\0')
            return;
    }
}

static struct field field_at(const struct row *row, size_t place)
{
    return row->fields[place <= row->count ? place : 0];
}

static bool field_is(struct field field, const char *word)
{
    return (size_t)(field.end - field.start) == strlen(word) && begins(field.start, word);
}

static bool field_number(struct field field, unsigned base, uint32_t high, uint32_t *ret_value)
{
    return scan_number(&field.start, base, ret_value) && field.start == field.end && *ret_value <= high;
}

/* A table program may write 8 as 8.0. */
static struct field without_zero_fraction(struct field field)
{
    if (field.end - field.start > 2 && field.end[-1] == '0' && (field.end[-2] == '.' || field.end[-2] == ','))
        field.end -= 2;
    return field;
}

static int column_named(struct field name)
{
    static const struct {
        const char *name;
        int column;
    } names[] = {
        { "time stamp", CSV_TIME }, { "time_stamp", CSV_TIME }, { "timestamp", CSV_TIME },
        { "time", CSV_TIME },       { "id", CSV_ID },           { "extended", CSV_EXTENDED },
        { "ext", CSV_EXTENDED },    { "bus", CSV_BUS },         { "len", CSV_LENGTH },
        { "dlc", CSV_LENGTH },
    };

    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        if (field_is(name, names[i].name))
            return names[i].column;
    if (name.end - name.start != 2)
        return -1;

    /* D1 to D8, or B0 to B7. */
    unsigned byte = hex_digit(name.start[1]) - begins(name.start, "d");
    return (begins(name.start, "d") || begins(name.start, "b")) && byte < 8 ? CSV_DATA + (int)byte : -1;
}

static bool read_header(const struct row *row, struct csv_layout *ret_layout)
{
    struct csv_layout layout = { .known = true };

    for (size_t place = 1; place <= row->count; place++) {
        int column = column_named(row->fields[place]);
        if (column >= 0 && layout.place[column] == 0)
            layout.place[column] = (uint8_t)place;
        layout.milliseconds |= field_is(row->fields[place], "time");
    }
    if (!layout.place[CSV_ID] || !layout.place[CSV_LENGTH] || !layout.place[CSV_DATA])
        return false;
    *ret_layout = layout;
    return true;
}

static const struct csv_layout *guess_layout(const struct row *row)
{
    if (field_is(field_at(row, 4), "rx") || field_is(field_at(row, 4), "tx"))
        return &savvycan;
    if (begins(field_at(row, 2).start, "0x") &&
        (begins(field_at(row, 5).start, "0x") || field_at(row, 5).start == field_at(row, 5).end))
        return &simpbms;
    return &old_savvycan;
}

static bool read_extended(struct field field, bool *ret_extended)
{
    *ret_extended = field_is(field, "true") || field_is(field, "1") || field_is(field, "yes");
    return *ret_extended || field_is(field, "false") || field_is(field, "0") || field_is(field, "no");
}

/* A spreadsheet may have rounded a long time stamp beyond use. The frame is still good. */
static void read_time(struct field field, bool milliseconds, struct can_log_frame *frame)
{
    const char *text = field.start;
    uint64_t time_us = 0;

    for (; text < field.end && hex_digit(*text) < 10; text++)
        time_us = time_us * 10 + hex_digit(*text);
    if (text == field.end) {
        frame->time_us = milliseconds ? time_us * 1000 : time_us;
        frame->timed = text > field.start;
        return;
    }
    /* SavvyCAN's other style is seconds with a fraction, but three digits may as well be thousands. */
    if (field.end - text == sizeof ".000" - 1)
        return;
    frame->timed =
        scan_fixed(&field.start, milliseconds ? 3 : 6, &frame->time_us) && field.start == field.end;
}

static enum line_kind refuse_row(struct log_context *context, const char *problem)
{
    context->problem = problem;
    return LINE_FOREIGN;
}

static enum line_kind read_row(struct log_context *context, const struct row *row,
                               struct can_log_frame *frame)
{
    const struct csv_layout *layout = context->csv.known ? &context->csv : guess_layout(row);
    const uint8_t *place = layout->place;
    struct field bus = without_zero_fraction(field_at(row, place[CSV_BUS]));
    uint32_t id, length, byte;
    bool extended = false;

    /* With no header and no ID, it is just a line with commas. */
    if (!field_number(field_at(row, place[CSV_ID]), 16, UINT32_MAX, &id))
        return refuse_row(context, context->csv.known ? "the ID is not hexadecimal" : NULL);
    if (!field_number(without_zero_fraction(field_at(row, place[CSV_LENGTH])), 10, 64, &length))
        return refuse_row(context, "the length is not a number from 0 to 64");
    if (place[CSV_EXTENDED] && !read_extended(field_at(row, place[CSV_EXTENDED]), &extended))
        return refuse_row(context, "the column Extended is neither true nor false");
    if (length > sizeof frame->msg.data)
        return LINE_SKIPPED;
    for (uint32_t i = 0; i < length; i++) {
        if (!place[CSV_DATA + i])
            return refuse_row(context, "the header lacks the column of a data byte");
        if (!field_number(field_at(row, place[CSV_DATA + i]), 16, UINT8_MAX, &byte))
            return refuse_row(context, "a data byte is missing, or is not hexadecimal");
        frame->msg.data[i] = (uint8_t)byte;
    }
    frame->msg.length = (uint8_t)length;
    read_time(field_at(row, place[CSV_TIME]), layout->milliseconds, frame);
    set_bus(frame, bus.start, bus.end);
    return set_id(frame, id, extended);
}

enum line_kind parse_csv(struct log_context *context, const char *text, struct can_log_frame *frame)
{
    struct row row;

    if (begins(text, "sep=") || text[strspn(text, ",;\t \"")] == '\0')
        return LINE_HEADING;
    split(text, &row);
    if (row.count < 3)
        return LINE_FOREIGN;

    enum line_kind kind = read_row(context, &row, frame);
    return kind == LINE_FOREIGN && read_header(&row, &context->csv) ? LINE_HEADING : kind;
}
