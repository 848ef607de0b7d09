/* The simulator's text files: any file as a scenario, which then runs, or as a cell log. */
#include <stdlib.h>

#include "firmware/sim/logs/cell_log.h"
#include "tests/fuzz/rig.h"

#define RUN_MS 30
#define AS_CELL_LOG 'c'

static void run_scenario(struct rig *rig, const char *path)
{
    struct simulation *simulation = &rig->simulation;
    const bool good = scenario_read(&simulation->scenario, simulation->world, path);
    const char *messages = captured_errors();

    REQUIRE(is_clean_text(messages));
    REQUIRE(good ? !*messages : strncmp(messages, path, strlen(path)) == 0);
    if (!good)
        return;
    simulation->world->trace = (struct trace){ .out = stdout };
    simulation_run(simulation, simulation->now_ms + RUN_MS);
    char *trace = strdup(captured_output()), *rest = trace;

    for (const char *line; (line = strsep(&rest, "\n")) && *line;) {
        cJSON *json = cJSON_ParseWithOpts(line, NULL, true);

        REQUIRE(json && is_clean_text(line));
        cJSON_Delete(json);
    }
    free(trace);
}

static void run_cell_log(const char *path, uint8_t variant)
{
    static const char *const files[] = { "[settings.a]\nchemistry = nca\ncapacity_ah = 3\n",
                                         "[settings.a]\nchemistry = lfp\ncapacity_ah = 280\n" };
    const char *ini = files[variant & 1];
    const int status =
        cell_log_run(file_holding(1, ini, strlen(ini)), NULL, path, variant & 2 ? 5000 : UNKNOWN);
    const char *messages = captured_errors(), *rows = captured_output();

    REQUIRE(is_clean_text(messages) && is_clean_text(rows));
    REQUIRE(status == 0 || strncmp(messages, path, strlen(path)) == 0);
    for (const char *line = strchr(rows, '\n'); line && line[1]; line = strchr(line + 1, '\n')) {
        char *end;
        const double percent = strtod(strchr(line, ',') + 1, &end);

        REQUIRE(*end == '\n' && percent >= 0 && percent <= 100);
    }
}

static void run(struct input input)
{
    const uint8_t kind = take_byte(&input), variant = take_byte(&input);
    const char *path = file_holding(0, input.bytes, input.size);

    if (kind == AS_CELL_LOG)
        run_cell_log(path, variant);
    else
        run_scenario(rig_restore(variant), path);
}

static void prepare(void)
{
    rigs_prepare(RIG_BASIC_COUNT);
}

static void seed(struct seeds *seeds)
{
    static const char *const files[] = {
        "s00 cells mv 3700 # rest\n1 cell 4 mv 4600\n1 temperature 1 c -8\n2 current a -40.5\n2 probe\n",
        "s10 module 2 silent\r\n0 link short\r\n0 weld positive\r\n5 can 598#020102\r\n9 power cycle\r\n",
        "s20 set charge_max_a 12\n0 console type sb1\\r\n1 can1 flood 100#00\n2 store state corrupt\n",
        "s30 cell 4 capacity ah 180\n0 link load ohm 15\n0 clock s 1700000000\n0 probe\n99999 end\n",
        "c0time_s,voltage_V,current_A,temperature_degC\n0,3.7,0,25\n1.5,3.65,-2.9,25.1\n4000,3.6,0,-5\n",
        "c3\"Current_A\";time_s;note;voltage_V;temperature_degC\r\n1e1;0;x;3.3;20\r\n-50;60;;3.2;20\r\n",
        "c1# no heading\n0\t3.3\t0\t25\n1e9\t3.4\t100\t25\n",
    };

    for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
        seed_next(seeds);
        seed_text(seeds, files[i]);
    }
    for (unsigned i = 0; i < RIG_BASIC_COUNT; i++) {
        scenario_list_events(rig_restore(i)->simulation.world, stdout);
        dictionary_add_words(seeds, captured_output());
    }
}

const struct target scenario_target = { "scenario", prepare, seed, run };
