/* Reads a file through inih, which tells sections, keys and comments apart. Its build-time defaults cut long
 * lines, join indented ones, end a value at ";" and pass over empty sections, and only some distributions
 * let a program change them. So it sees only the trimmed start of each line, and values come from the whole.
 */
#include "common/host/ini_file.h"

#include <ctype.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "common/host/text_file.h"
#include "common/number.h"

struct reader {
    struct ini_file *file;
    struct text_file *text;
    char *line;
    unsigned number;
    bool unanswered;    /* inih has not called back about this line */
    bool after_heading; /* a nameless key comes next, to make it report the section */
    struct ini_section *section;
};

/* With the no-break space, zero-width space and byte order mark that come along from web pages. */
static const char *const blanks[] = { " ", "\t", "\f", "\x1A", "\xC2\xA0", "\xE2\x80\x8B", "\xEF\xBB\xBF" };

static const struct {
    const char *open, *close;
} quotes[] = { { "\"", "\"" }, { "'", "'" }, { "\xE2\x80\x9C", "\xE2\x80\x9D" } };

static char *trim(char *text)
{
    size_t length = strlen(text), before;

    do {
        before = length;
        for (size_t i = 0; i < ARRAY_SIZE(blanks); i++) {
            size_t size = strlen(blanks[i]);

            if (length >= size && memcmp(text + length - size, blanks[i], size) == 0)
                length -= size;
            if (length >= size && memcmp(text, blanks[i], size) == 0) {
                text += size;
                length -= size;
            }
        }
    } while (length != before);
    text[length] = '\0';
    return text;
}

static bool is_comment(char first)
{
    return first == ';' || first == '#';
}

static char *lower_case(char *text)
{
    for (char *c = text; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    return text;
}

/* What stands between quotes that are followed by nothing but a comment, or NULL. */
static char *unquote(char *text)
{
    for (size_t i = 0; i < ARRAY_SIZE(quotes); i++) {
        if (strncmp(text, quotes[i].open, strlen(quotes[i].open)) != 0)
            continue;
        char *inside = text + strlen(quotes[i].open);

        for (char *end = strstr(inside, quotes[i].close); end; end = strstr(end + 1, quotes[i].close)) {
            const char *rest = end + strlen(quotes[i].close);

            rest += strspn(rest, " \t");
            if (*rest == '\0' || is_comment(*rest)) {
                *end = '\0';
                return inside;
            }
        }
    }
    return NULL;
}

static char *cut_comment(char *text)
{
    for (char *c = text; *c; c++) {
        if (is_comment(*c) && (c == text || isblank((unsigned char)c[-1]))) {
            *c = '\0';
            break;
        }
    }
    return trim(text);
}

static void open_section(struct reader *reader, const char *heading)
{
    struct ini_file *file = reader->file;
    char copy[64], title[sizeof copy + 1];

    snprintf(copy, sizeof copy, "%s", heading);
    char *kind = lower_case(trim(copy)), *name = kind + strcspn(kind, ". \t");

    if (*name)
        *name++ = '\0';
    name = trim(name + strspn(name, ". \t"));
    snprintf(title, sizeof title, "%s%s%s", kind, *name ? "." : "", name);
    for (size_t i = 0; i < file->section_count; i++) {
        reader->section = &file->sections[i];
        if (strcmp(reader->section->title, title) == 0)
            return;
    }
    if (file->section_count == INI_FILE_MAX_SECTIONS) {
        ini_error(file, reader->number, "more than %d sections", INI_FILE_MAX_SECTIONS);
        return;
    }
    struct ini_section section = { .title = strdup(title), .kind = strdup(kind), .line = reader->number };

    if (!section.title || !section.kind) {
        free(section.title);
        free(section.kind);
        ini_error(file, reader->number, "out of memory");
        return;
    }
    section.name = section.title + strlen(title) - strlen(name);
    reader->section = &file->sections[file->section_count++];
    *reader->section = section;
}

static bool append_entry(struct ini_section *section, const char *key, char *text, unsigned line)
{
    struct ini_entry *entries = reallocarray(section->entries, section->entry_count + 1, sizeof *entries);
    char *quoted = unquote(text);

    if (!entries)
        return false;
    section->entries = entries;
    struct ini_entry entry = { .key = strdup(key), .literal = strdup(quoted ? quoted : text), .line = line };

    entry.value = strdup(quoted ? quoted : cut_comment(text));
    if (!entry.key || !entry.literal || !entry.value) {
        free(entry.key);
        free(entry.literal);
        free(entry.value);
        return false;
    }
    entries[section->entry_count++] = entry;
    return true;
}

static void add_entry(struct reader *reader)
{
    char *text = reader->line + strcspn(reader->line, "=:");

    *text++ = '\0';
    char *key = lower_case(trim(reader->line));

    for (char *c = strpbrk(key, "- "); c; c = strpbrk(c, "- "))
        *c = '_';
    const struct ini_entry *earlier = ini_find_entry(reader->section, key);

    if (!reader->section)
        ini_error(reader->file, reader->number, "%.60s: a section such as [pack.main] must come first", key);
    else if (earlier)
        ini_error(reader->file, reader->number, "%.60s: already set on line %u", key, earlier->line);
    else if (reader->section->entry_count == INI_FILE_MAX_SECTION_KEYS)
        ini_error(reader->file, reader->number, "more than %d keys in a section", INI_FILE_MAX_SECTION_KEYS);
    else if (!append_entry(reader->section, key, trim(text), reader->number))
        ini_error(reader->file, reader->number, "out of memory");
}

static int on_key(void *user, const char *section, const char *name, const char *value)
{
    struct reader *reader = user;

    if (reader->line[0] == '[')
        open_section(reader, section);
    else if (*name && value)
        add_entry(reader);
    else
        return 1;
    reader->unanswered = false;
    return 1;
}

static bool read_line(struct reader *reader)
{
    struct ini_file *file = reader->file;
    struct text_line line;
    int result = text_file_read_line(reader->text, &line);

    if (result < 0)
        ini_error(file, 0, "cannot read: %s", strerror(-result));
    if (result <= 0)
        return false;
    reader->number++;
    if (strlen(line.text) != line.length || reader->number > INI_FILE_MAX_LINES) {
        ini_error(file, reader->number, "this is not an ini file: it has %s",
                  reader->number > INI_FILE_MAX_LINES ? "far too many lines" : "binary data");
        return false;
    }
    reader->line = trim(line.text);
    reader->unanswered = reader->line[0] != '\0' && !is_comment(reader->line[0]);
    if (reader->unanswered && line.truncated)
        ini_error(file, reader->number, "the line is longer than %d bytes", TEXT_LINE_MAX);
    return true;
}

static char *feed_inih(char *buffer, int size, void *user)
{
    struct reader *reader = user;

    if (reader->after_heading) {
        reader->after_heading = false;
        snprintf(buffer, (size_t)size, "=\n");
        return buffer;
    }
    /* The line is not quoted: it may hold a password. */
    if (reader->unanswered)
        ini_error(reader->file, reader->number, "expected [section], key = value, or a comment after ; or #");
    if (reader->file->error_count > INI_FILE_MAX_ERRORS || !read_line(reader))
        return NULL;
    size_t length = strcspn(reader->line, reader->line[0] == '[' ? "]" : "=:");

    if (reader->line[0] == '[' && reader->line[length] == ']' &&
        *cut_comment(trim(reader->line + length + 1)))
        ini_error(reader->file, reader->number,
                  "only a comment may follow [section]; a key needs its own line");
    reader->after_heading = reader->line[0] == '[' && reader->line[length] == ']' && length < 48;
    snprintf(buffer, (size_t)size, "%.*s\n", min32((int32_t)length + 1, size - 3), reader->line);
    return buffer;
}

bool ini_file_read(struct ini_file *file, const char *path, FILE *messages)
{
    struct reader reader = { .file = file };

    *file = (struct ini_file){ .path = path, .messages = messages };
    int result = text_file_open(path, &reader.text);

    if (result < 0) {
        ini_error(file, 0, "cannot read: %s", strerror(-result));
        return false;
    }
    file->sections = calloc(INI_FILE_MAX_SECTIONS, sizeof *file->sections);
    if (!file->sections || ini_parse_stream(feed_inih, &reader, on_key, &reader) < 0)
        ini_error(file, 0, "out of memory");
    text_file_close(reader.text);
    return file->error_count == 0;
}
