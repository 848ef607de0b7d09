#include "firmware/sim/logs/cell_log.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/host/ini_file.h"
#include "common/host/text_file.h"
#include "common/host/utf8.h"
#include "firmware/core/soc/filter.h"

enum column {
    TIME,
    VOLTAGE,
    CURRENT,
    TEMPERATURE,
    COLUMN_COUNT
};

static const struct {
    const char *name;
    double low, high;
} columns[] = {
    { "time_s", -1e12, 1e12 },
    { "voltage_V", 0, 10 },
    { "current_A", -1e5, 1e5 },
    { "temperature_degC", -100, 300 },
};

struct cell_log {
    const char *path;
    uint64_t line_number, row_count;
    char separator; /* 0 before the first line */
    int width, places[COLUMN_COUNT];
    double last_s;
    struct settings settings;
    struct soc_filter filter;
};

/* A separator between quotes is part of the field. */
static char *next_field(const struct cell_log *log, char **rest)
{
    char *field = *rest;
    size_t length = 0;

    if (!field)
        return NULL;
    for (bool quoted = false; field[length] && (quoted || field[length] != log->separator); length++)
        quoted ^= field[length] == '"';
    *rest = field[length] ? field + length + 1 : NULL;
    while (length && strchr(" \t\"", field[length - 1]))
        length--;
    field[length] = '\0';
    return field + strspn(field, " \t\"");
}

static bool complain_of(const struct cell_log *log, const char *subject, const char *problem)
{
    fprintf(stderr, "%s:%" PRIu64 ": %s%s%s\n", log->path, log->line_number, subject, *subject ? " " : "",
            problem);
    return false;
}

static bool complain(const struct cell_log *log, enum column column, const char *problem)
{
    return complain_of(log, columns[column].name, problem);
}

static bool read_heading(struct cell_log *log, char *line)
{
    const char *field;

    for (enum column column = 0; column < COLUMN_COUNT; column++)
        log->places[column] = -1;
    for (log->width = 0; (field = next_field(log, &line)); log->width++)
        for (enum column column = 0; column < COLUMN_COUNT; column++)
            if (strcasecmp(field, columns[column].name) == 0)
                log->places[column] = log->width;
    for (enum column column = 0; column < COLUMN_COUNT; column++)
        if (log->places[column] < 0)
            return complain(log, column, "is not among the columns; the first line must name them");
    return true;
}

static bool read_value(const struct cell_log *log, enum column column, char *field, double *ret_value)
{
    char *end, *comma = field ? strchr(field, ',') : NULL;
    char problem[120];

    if (!field || !*field)
        return complain(log, column, "is missing");
    snprintf(problem, sizeof problem, "is \"%.40s\", which is not a plain number such as -1234.5", field);
    utf8_make_printable(problem);
    /* Spreadsheets separate with semicolons where the comma is the decimal mark. Elsewhere 1,234 is
     * ambiguous. */
    if (comma && log->separator == ';')
        *comma = '.';
    *ret_value = strtod(field, &end);
    if (*end || field[strspn(field, "+-.0123456789eE")])
        return complain(log, column, problem);
    if (*ret_value < columns[column].low || *ret_value > columns[column].high)
        return complain(log, column, "is not a value that one cell can have in that unit");
    return true;
}

static bool read_row(struct cell_log *log, char *line)
{
    char *fields[COLUMN_COUNT] = { 0 }, *field;
    double values[COLUMN_COUNT];

    for (int place = 0; (field = next_field(log, &line)); place++) {
        if (place >= log->width && *field)
            return complain_of(log, "the row",
                               "has more fields than there are columns; is a comma in a number?");
        for (enum column column = 0; column < COLUMN_COUNT; column++)
            if (place == log->places[column])
                fields[column] = field;
    }
    for (enum column column = 0; column < COLUMN_COUNT; column++)
        if (!read_value(log, column, fields[column], &values[column]))
            return false;
    if (log->row_count && values[TIME] < log->last_s)
        return complain(log, TIME, "goes backwards");
    soc_filter_step(
        &log->filter, &log->settings,
        &(struct soc_sample){ .elapsed_s = log->row_count ? (float)(values[TIME] - log->last_s) : 0,
                              .cell_v = (float)values[VOLTAGE],
                              .current_a = (float)values[CURRENT],
                              .temperature_c = (float)values[TEMPERATURE] });
    log->last_s = values[TIME];
    printf("%s%s,%.2f\n", log->row_count++ ? "" : "time_s,soc_percent\n", fields[TIME],
           soc_filter_cpct(&log->filter) / 100.0);
    return true;
}

/* "#VALUE!" and its like are a spreadsheet's complaints about a cell, and "sep=;" is its hint to itself. */
static bool holds_nothing(const struct cell_log *log, const char *line)
{
    if (*line == '#')
        return !log->separator || !isupper((unsigned char)line[1]) || !strchr(line, log->separator);
    return !line[strspn(line, " \t,;\"")] || (!log->separator && strncmp(line, "sep=", 4) == 0);
}

/* The first line tells the separator. With no heading, the columns are taken to be in their usual order. */
static bool read_line(struct cell_log *log, char *line)
{
    text_blank_invisible(line);
    line += strspn(line, " ");
    if (holds_nothing(log, line))
        return true;
    if (log->separator)
        return read_row(log, line);
    log->separator = *(strchr(line, ';') ? ";" : strchr(line, ',') && !strchr(line, '\t') ? "," : "\t");
    return isdigit((unsigned char)*line) || *line == '-' ? read_row(log, line) : read_heading(log, line);
}

static bool read_settings(struct ini_file *file, const struct ini_section *section, struct settings *settings)
{
    const struct setting *needed[] = { SETTING(chemistry), SETTING(capacity_mah) };
    int32_t value;

    for (size_t i = 0; section && i < section->entry_count; i++) {
        const struct setting *setting = setting_by_key(section->entries[i].key);

        if (setting && setting_parse(setting, section->entries[i].value, &value))
            setting_put(settings, setting, value);
    }
    for (size_t i = 0; i < ARRAY_SIZE(needed); i++) {
        char allowed[200];
        struct text text = text_in(allowed, sizeof allowed);

        setting_add_allowed(&text, needed[i]);
        if (!known(setting_get(settings, needed[i])))
            ini_error(file, section ? ini_line_of(section, needed[i]->key) : 0,
                      "--cell-log needs %s in [settings.PACK]; allowed: %s", needed[i]->key, allowed);
    }
    return file->error_count == 0;
}

/* The log is of one cell, so the rest of the pack is beside the point, and need not even be described. */
static bool settle_settings(const char *path, const char *pack, struct settings *ret_settings)
{
    struct ini_file file;
    struct settings cell;
    bool good;

    settings_default(&cell);
    good = ini_file_read(&file, path, stderr) &&
           read_settings(&file, ini_find_section(&file, "settings", pack), &cell);
    ini_file_free(&file);
    cell.modules = MODULES_TESLA;
    cell.module_count = cell.cells_in_series = cell.strings = 1;
    cell.mode = MODE_ESS;
    cell.current_sensor = CURRENT_CAB300;
    if (good)
        settings_resolve(&cell, ret_settings);
    return good;
}

int cell_log_run(const char *config_path, const char *pack, const char *path, int32_t initial_cpct)
{
    struct cell_log log = { .path = path,
                            .width = COLUMN_COUNT,
                            .places = { TIME, VOLTAGE, CURRENT, TEMPERATURE } };
    struct text_file *file = NULL;
    struct text_line line;
    bool good = true;
    int result;

    if (!settle_settings(config_path, pack, &log.settings))
        return 2;
    soc_filter_start(&log.filter, &log.settings, initial_cpct);
    result = strcmp(path, "-") == 0 ? text_file_adopt(dup(STDIN_FILENO), &file) : text_file_open(path, &file);
    while (good && result >= 0 && (result = text_file_read_line(file, &line)) > 0) {
        log.line_number = line.number;
        good = text_line_problem(&line) ? complain_of(&log, "", text_line_problem(&line))
                                        : read_line(&log, line.text);
    }
    text_file_close(file);
    if (result < 0 || (good && !log.row_count))
        fprintf(stderr, "%s: %s\n", path, result < 0 ? strerror(-result) : "there are no rows");
    return good && result >= 0 && log.row_count ? 0 : 1;
}
