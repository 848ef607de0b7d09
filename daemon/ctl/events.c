/* `packgatectl events`: the flight recorder. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "common/number.h"
#include "common/text.h"
#include "daemon/ctl/client.h"
#include "daemon/json_member.h"

#define USAGE "Usage: packgatectl [-c FILE] [--json] events [PACK] [-n COUNT] [--readings]\n"

static const struct {
    const char *key, *heading;
    int decimals;
} columns[] = {
    { "t_s", "s", 2 },
    { "voltage_v", "V", 2 },
    { "current_a", "A", 1 },
    { "link_voltage_v", "link V", 1 },
    { "cell_min_mv", "min mV", 0 },
    { "cell_max_mv", "max mV", 0 },
    { "temperature_min_c", "min C", 1 },
    { "temperature_max_c", "max C", 1 },
    { "charge_current_limit_a", "in A", 1 },
    { "discharge_current_limit_a", "out A", 1 },
    { "soc_percent", "SOC %", 1 },
};

static void print_readings(const cJSON *readings)
{
    fputs("     ", stdout);
    for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
        printf(" %7s", columns[i].heading);
    for (const cJSON *row = cJSON_GetArrayItem(readings, 0); row; row = row->next) {
        fputs("\n     ", stdout);
        for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
            const cJSON *value = cJSON_GetObjectItem(row, columns[i].key);
            const double scale = pow(10, columns[i].decimals);

            /* Adding zero turns -0.0 into 0.0. */
            if (cJSON_IsNumber(value))
                printf(" %7.*f", columns[i].decimals, round(value->valuedouble * scale) / scale + 0.0);
            else
                printf(" %7s", "-");
        }
    }
    putchar('\n');
}

static void print_event(const cJSON *event)
{
    struct tm parts = { 0 };
    char when[64];

    snprintf(when, sizeof when, "boot %.0f + %.1f s", json_number(event, "boot"),
             json_number(event, "uptime_s"));
    if (strptime(json_text(event, "time"), "%Y-%m-%dT%H:%M:%S", &parts)) {
        const time_t seconds = timegm(&parts);

        if (localtime_r(&seconds, &parts))
            strftime(when, sizeof when, "%F %T", &parts);
    }
    printf("%5.0f  %-19s  %s\n", json_number(event, "id"), when, json_text(event, "text"));
}

static void print_events(const cJSON *answer, bool all_readings)
{
    const cJSON *first = json_first(answer, "events"), *last_trip = NULL;

    for (const cJSON *event = first; event; event = event->next)
        if (cJSON_HasObjectItem(event, "readings"))
            last_trip = event;
    for (const cJSON *event = first; event; event = event->next) {
        print_event(event);
        if (event == last_trip || (all_readings && cJSON_HasObjectItem(event, "readings")))
            print_readings(cJSON_GetObjectItem(event, "readings"));
    }
    if (!first)
        puts("No events.");
    if (*json_text(answer, "note"))
        fprintf(stderr, "packgatectl: newer events may be missing: %s\n", json_text(answer, "note"));
}

int ctl_events(const struct ctl_options *options, int argc, char **argv)
{
    const char *pack = NULL;
    bool all_readings = false, understood = true;
    int32_t count = 0;
    cJSON *answer;

    for (int i = 1; understood && i < argc; i++) {
        if (strcmp(argv[i], "--readings") == 0) {
            all_readings = true;
        } else if (strcmp(argv[i], "-n") == 0) {
            understood = ++i < argc && text_parse_fixed(argv[i], 0, &count) && count > 0;
        } else {
            understood = !pack && argv[i][0] != '-';
            pack = argv[i];
        }
    }
    if (!understood) {
        fputs(USAGE, stderr);
        return EXIT_USAGE;
    }
    cJSON *request = ctl_request("events", pack);

    cJSON_AddNumberToObject(request, "count", count);
    int status = ctl_ask(options, request, &answer);

    if (status == EXIT_SUCCESS && options->json)
        status = ctl_print_json(answer);
    else if (status == EXIT_SUCCESS)
        print_events(answer, all_readings);
    cJSON_Delete(answer);
    return status;
}
