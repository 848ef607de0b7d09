#include "daemon/ctl/tables.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/text.h"
#include "daemon/json_member.h"
#include "daemon/pack/readings.h"

struct extremes {
    double lowest_mv, highest_mv;
    int most_cells;
};

const char *without_pack_name(const char *text, const char *pack)
{
    const size_t length = strlen(pack);

    return strncmp(text, pack, length) == 0 && strncmp(text + length, ": ", 2) == 0 ? text + length + 2
                                                                                    : text;
}

void print_row(const char *label, const char *format, ...)
{
    va_list list;

    printf("  %-27s ", label);
    va_start(list, format);
    vprintf(format, list);
    va_end(list);
    putchar('\n');
}

static void print_names(const char *label, const cJSON *names)
{
    char buffer[1024];
    struct text list = text_in(buffer, sizeof buffer);

    for (const cJSON *name = cJSON_GetArrayItem(names, 0); name && name->valuestring; name = name->next) {
        text_add(&list, list.length ? ", " : "");
        text_add(&list, name->valuestring);
    }
    print_row(label, "%s", list.length ? buffer : "none");
}

static void print_faults(const cJSON *faults)
{
    for (const cJSON *fault = cJSON_GetArrayItem(faults, 0); fault; fault = fault->next) {
        char buffer[200];
        struct text text = text_in(buffer, sizeof buffer);

        text_add(&text, json_text(fault, "name"));
        for (const cJSON *part = fault->child; part; part = part->next) {
            if (cJSON_IsNumber(part)) {
                text_add(&text, ", ");
                text_add(&text, part->string);
                text_add(&text, " ");
                text_add_fixed(&text, part->valueint, 0);
            }
        }
        print_row(json_is_true(fault, "latched") ? "Latched fault" : "Fault", "%s", buffer);
    }
}

void print_state_table(const cJSON *state)
{
    for (const struct reading_info *info = reading_table; info < reading_table + READING_COUNT; info++) {
        const cJSON *value = cJSON_GetObjectItem(state, info->name);

        if (cJSON_IsString(value))
            print_row(info->label, "%s", value->valuestring);
        else if (cJSON_IsBool(value))
            print_row(info->label, "%s", cJSON_IsTrue(value) ? "yes" : "no");
        else if (cJSON_IsNumber(value))
            print_row(info->label, "%.*f%s%s", info->unit->decimals, value->valuedouble,
                      info->unit->symbol[0] ? " " : "", info->unit->symbol);
    }
    if (cJSON_IsArray(cJSON_GetObjectItem(state, "outputs"))) {
        print_names("Outputs on", cJSON_GetObjectItem(state, "outputs"));
        print_names("Inputs on", cJSON_GetObjectItem(state, "inputs"));
    }
    print_faults(cJSON_GetObjectItem(state, "faults"));
    print_names("Alarms", cJSON_GetObjectItem(state, "alarms"));
    print_names("Warnings", cJSON_GetObjectItem(state, "warnings"));
}

/* fmin() and fmax() pass over the NaN that stands for null. */
static struct extremes find_extremes(const cJSON *modules)
{
    struct extremes found = { NAN, NAN, 0 };

    for (const cJSON *module = modules->child; module; module = module->next) {
        int count = 0;

        for (const cJSON *cell = json_first(module, "cells_mv"); cell; cell = cell->next, count++) {
            found.lowest_mv = fmin(found.lowest_mv, cJSON_GetNumberValue(cell));
            found.highest_mv = fmax(found.highest_mv, cJSON_GetNumberValue(cell));
        }
        found.most_cells = max32(found.most_cells, count);
    }
    return found;
}

static void print_number(const cJSON *number, int width, int decimals)
{
    if (cJSON_IsNumber(number))
        printf(" %*.*f", width, decimals, number->valuedouble);
    else
        printf(" %*s", width, number ? "-" : "");
}

static char cell_mark(const cJSON *module, int number, double voltage_mv, const struct extremes *extremes)
{
    for (const cJSON *bled = json_first(module, "balancing_cells"); bled; bled = bled->next)
        if (bled->valueint == number)
            return '*';
    if (extremes->lowest_mv == extremes->highest_mv)
        return ' ';
    if (voltage_mv == extremes->lowest_mv)
        return 'v';
    return voltage_mv == extremes->highest_mv ? '^' : ' ';
}

static void print_module(const cJSON *module, const struct extremes *extremes)
{
    const cJSON *cells = cJSON_GetObjectItem(module, "cells_mv");

    print_number(cJSON_GetObjectItem(module, "port"), 5, 0);
    print_number(cJSON_GetObjectItem(module, "index"), 6, 0);
    print_number(cJSON_GetObjectItem(module, "voltage_v"), 7, 3);
    putchar(' ');
    for (int i = 0; i < extremes->most_cells; i++) {
        const cJSON *cell = cJSON_GetArrayItem(cells, i);

        print_number(cell, 4, 0);
        putchar(cell_mark(module, i + 1, cJSON_GetNumberValue(cell), extremes));
    }
    for (const cJSON *sensor = json_first(module, "temperatures_c"); sensor; sensor = sensor->next)
        print_number(sensor, 3, 0);
    if (!cJSON_IsNumber(cJSON_GetObjectItem(module, "voltage_v")))
        printf("  (no data; status %s)", json_text(module, "status"));
    putchar('\n');
}

void print_modules_table(const cJSON *modules)
{
    if (cJSON_GetArraySize(modules) == 0) {
        puts("  No module reports its cells.");
        return;
    }
    struct extremes extremes = find_extremes(modules);

    printf("  Port Module       V  %-*s °C\n", extremes.most_cells * 6, "Cells, mV");
    for (const cJSON *module = modules->child; module; module = module->next)
        print_module(module, &extremes);
    if (!isnan(extremes.lowest_mv))
        printf("  Lowest (v) %.0f mV, highest (^) %.0f mV, spread %.0f mV; * is balancing\n",
               extremes.lowest_mv, extremes.highest_mv, extremes.highest_mv - extremes.lowest_mv);
}
