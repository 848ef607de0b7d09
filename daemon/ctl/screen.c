#include "daemon/ctl/screen.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "daemon/json_member.h"
#include "daemon/pack/readings.h"

/* The least that a full bar stands for, so that noise does not look like imbalance. */
#define SPAN_MIN_MV 40

static void put(FILE *out, const char *lead, const cJSON *state, enum reading_id id)
{
    const struct reading_info *info = &reading_table[id];
    const cJSON *value = cJSON_GetObjectItem(state, info->name);

    if (cJSON_IsNumber(value))
        fprintf(out, "%s%.*f %s", lead, info->unit->decimals, value->valuedouble, info->unit->symbol);
    else if (id < READING_FIRST_TEXT)
        fprintf(out, "%s-", lead);
    else if (cJSON_IsString(value))
        fprintf(out, "%s%s", lead, value->valuestring);
}

static void print_readings(const cJSON *state, FILE *out)
{
    put(out, "  Pack       ", state, READING_SOC_MPERCENT);
    put(out, "   ", state, READING_VOLTAGE_MV);
    put(out, "   ", state, READING_CURRENT_MA);
    put(out, "   ", state, READING_POWER_W);
    put(out, "   ", state, READING_TEMPERATURE_MDEGC);
    put(out, "\n  Charge     ", state, READING_CHARGE_CURRENT_LIMIT_MA);
    put(out, " up to ", state, READING_CHARGE_VOLTAGE_LIMIT_MV);
    put(out, ": ", state, READING_CHARGE_LIMIT_REASON);
    put(out, "\n  Discharge  ", state, READING_DISCHARGE_CURRENT_LIMIT_MA);
    put(out, " down to ", state, READING_DISCHARGE_VOLTAGE_LIMIT_MV);
    put(out, ": ", state, READING_DISCHARGE_LIMIT_REASON);
    put(out, "\n  Cells      ", state, READING_CELL_MIN_MV);
    put(out, " at ", state, READING_CELL_MIN_ID);
    put(out, " to ", state, READING_CELL_MAX_MV);
    put(out, " at ", state, READING_CELL_MAX_ID);
    put(out, "   ", state, READING_CELL_TEMPERATURE_MIN_MDEGC);
    put(out, " to ", state, READING_CELL_TEMPERATURE_MAX_MDEGC);
    fputc('\n', out);
}

/* Its items are names, or objects that have one. */
static void print_list(const char *label, const cJSON *first, FILE *out)
{
    for (const cJSON *item = first; item; item = item->next) {
        fprintf(out, item == first ? "  %-11s" : ", ", label);
        fputs(cJSON_IsString(item) ? item->valuestring : json_text(item, "name"), out);
        fputs(item->next ? "" : "\n", out);
    }
}

static void print_bars(const cJSON *pack, int columns, FILE *out)
{
    static const char *const bars[] = { "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█" };
    double low = NAN, high = NAN;
    int used = 0, number = 0;

    for (const cJSON *module = json_first(pack, "modules"); module; module = module->next) {
        for (const cJSON *cell = json_first(module, "cells_mv"); cell; cell = cell->next) {
            low = fmin(low, cJSON_GetNumberValue(cell));
            high = fmax(high, cJSON_GetNumberValue(cell));
        }
    }
    for (const cJSON *module = json_first(pack, "modules"); module; module = module->next) {
        const int width = 5 + cJSON_GetArraySize(cJSON_GetObjectItem(module, "cells_mv"));

        if (used && used + width >= columns) {
            fputc('\n', out);
            used = 0;
        }
        used += width;
        fprintf(out, "%4d ", ++number);
        for (const cJSON *cell = json_first(module, "cells_mv"); cell; cell = cell->next) {
            const double share =
                (cJSON_GetNumberValue(cell) - (low + high) / 2) / fmax(high - low, SPAN_MIN_MV);

            fputs(isnan(share) ? "?" : bars[(int)(4 + 7 * share)], out);
        }
    }
    fputs(used ? "\n" : "", out);
}

void screen_print_pack(const cJSON *pack, int columns, FILE *out)
{
    const cJSON *state = cJSON_GetObjectItem(pack, "state"), *bus = cJSON_GetObjectItem(pack, "bus");

    fprintf(out, "%s: %s", json_text(pack, "label"), json_is_true(state, "online") ? "online" : "OFFLINE");
    put(out, ", ", state, READING_STATE);
    fputc('\n', out);
    print_list("FAULTS", json_first(state, "faults"), out);
    print_list("ALARMS", json_first(state, "alarms"), out);
    print_list("Warnings", json_first(state, "warnings"), out);
    print_readings(state, out);
    print_list("Outputs on", json_first(state, "outputs"), out);
    if (*json_text(bus, "detail"))
        fprintf(out, "  Bus        %s\n", json_text(bus, "detail"));
    for (const cJSON *link = json_first(pack, "links"); link; link = link->next)
        if (!json_is_true(link, "up"))
            fprintf(out, "  %-10s %s\n", link->string, json_text(link, "detail"));
    print_bars(pack, columns, out);
}
