#include "firmware/sim/cell_log.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/host/ini_file.h"
#include "common/host/text_file.h"
#include "firmware/core/soc_filter.h"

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
    bool headed;
    int places[COLUMN_COUNT];
    double last_s;
    struct settings settings;
    struct soc_filter filter;
};

static char *next_field(char **rest)
{
    char *field = strsep(rest, ",;\t");
    size_t length;

    if (!field)
        return NULL;
    field += strspn(field, " \"");
    for (length = strlen(field); length && strchr(" \"", field[length - 1]);)
        field[--length] = '\0';
    return field;
}

static bool complain(const struct cell_log *log, enum column column, const char *problem)
{
    fprintf(stderr, "%s:%" PRIu64 ": %s %s\n", log->path, log->line_number, columns[column].name, problem);
    return false;
}

static bool read_heading(struct cell_log *log, char *line)
{
    const char *field;

    for (enum column column = 0; column < COLUMN_COUNT; column++)
        log->places[column] = -1;
    for (int place = 0; (field = next_field(&line)); place++)
        for (enum column column = 0; column < COLUMN_COUNT; column++)
            if (strcasecmp(field, columns[column].name) == 0)
                log->places[column] = place;
    for (enum column column = 0; column < COLUMN_COUNT; column++)
        if (log->places[column] < 0)
            return complain(log, column, "is not among the columns");
    return true;
}

static bool read_row(struct cell_log *log, char *line)
{
    const char *fields[COLUMN_COUNT] = { "", "", "", "" }, *field;
    double values[COLUMN_COUNT];

    for (int place = 0; (field = next_field(&line)); place++)
        for (enum column column = 0; column < COLUMN_COUNT; column++)
            if (place == log->places[column])
                fields[column] = field;
    for (enum column column = 0; column < COLUMN_COUNT; column++) {
        char *end;

        values[column] = strtod(fields[column], &end);
        if (end == fields[column] || *end || isnan(values[column]))
            return complain(log, column, "is missing, or is not a number");
        if (values[column] < columns[column].low || values[column] > columns[column].high)
            return complain(log, column, "is not a value that one cell can have in that unit");
    }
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

/* With no heading, the columns are taken to be in their usual order. */
static bool read_line(struct cell_log *log, char *line)
{
    const bool first = !log->headed;

    line += strspn(line, " \t");
    if (!*line || *line == '#')
        return true;
    log->headed = true;
    if (first && !isdigit((unsigned char)*line) && *line != '-')
        return read_heading(log, line);
    return read_row(log, line);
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
    struct cell_log log = { .path = path, .places = { TIME, VOLTAGE, CURRENT, TEMPERATURE } };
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
        good = read_line(&log, line.text);
    }
    text_file_close(file);
    if (result < 0 || (good && !log.row_count))
        fprintf(stderr, "%s: %s\n", path, result < 0 ? strerror(-result) : "there are no rows");
    return good && result >= 0 && log.row_count ? 0 : 1;
}
