/*
 * A controller's memory as text: a line has an area, the index of a word, and words from there on, in hex.
 *
 *     packgate-store INI SCENARIO    prints the memory that the scenario leaves
 *     packgate-store INI             starts the firmware on the memory in standard input, and prints what it
 * finds
 */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "firmware/app/controller.h"
#include "firmware/sim/simulation.h"

#define WORDS_PER_LINE 8

static const char area_names[] = "settings\0state\0events\0";

static void print_memory(struct world *world)
{
    for (enum store_area area = 0; area < STORE_AREA_COUNT; area++) {
        const uint32_t *words = terminal_store_words(world, area);
        const size_t count = flash_word_count(world, area);

        for (size_t at = 0; at < count;) {
            if (words[at] == UINT32_MAX) {
                at++;
                continue;
            }
            printf("%s %04zx", choice_name(area_names, (int32_t)area), at);
            for (const size_t end = at + WORDS_PER_LINE; at < end && at < count; at++)
                printf(" %08" PRIx32, words[at]);
            putchar('\n');
        }
    }
}

static bool read_memory(struct world *world)
{
    char line[200];

    for (enum store_area area = 0; area < STORE_AREA_COUNT; area++)
        flash_fill(world, area, false);
    for (char *rest; (rest = fgets(line, sizeof line, stdin));) {
        const int32_t area = choice_find(area_names, strsep(&rest, " "));

        if (area < 0 || !rest)
            return false;
        for (size_t at = strtoul(rest, &rest, 16); *rest == ' '; at++) {
            if (at >= flash_word_count(world, (enum store_area)area))
                return false;
            terminal_store_words(world, (enum store_area)area)[at] = (uint32_t)strtoul(rest, &rest, 16);
        }
    }
    return true;
}

static void print_settings(const struct controller *controller)
{
    printf("configured = %s\n", controller->configured ? "yes" : "no");
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++) {
        char buffer[64];
        struct text text = text_in(buffer, sizeof buffer);

        setting_add_value(&text, setting, setting_get(&controller->stored, setting));
        printf("setting %s = %s\n", setting->key, buffer);
    }
}

#define PRINT_STATE(parent, member) printf("state " #member " = %" PRId32 "\n", (parent)->member)

static void print_state(const struct kept_state *kept)
{
    const struct core_retained *core = &kept->core;

    for (unsigned id = 0; id < FAULT_COUNT; id++)
        if (core->latched[id / 32] >> id % 32 & 1)
            printf("state latched %s%s\n", fault_table[id].name,
                   core->latched_hard[id / 32] >> id % 32 & 1 ? ", hard" : "");
    PRINT_STATE(kept, boot_count);
    PRINT_STATE(kept, utc_offset_min);
    PRINT_STATE(kept, soc_outdated);
    PRINT_STATE(core, since_full_h);
    PRINT_STATE(&core->soc, soc_cpct);
    PRINT_STATE(&core->soc, uncertainty_cpct);
    PRINT_STATE(&core->soc, rated_mah);
    PRINT_STATE(&core->soc, soh_cpct);
    PRINT_STATE(&core->soc, diffusion_milli);
    PRINT_STATE(&core->soc, offset_ma);
    PRINT_STATE(&core->soc, cycles_milli);
    PRINT_STATE(&core->soc, charged_wh);
    PRINT_STATE(&core->soc, discharged_wh);
    PRINT_STATE(&core->soc, day);
    PRINT_STATE(&core->soc, charged_today_wh);
    PRINT_STATE(&core->soc, discharged_today_wh);
}

static void print_event(const struct journal *journal, const struct journal_record *record)
{
    uint32_t words[JOURNAL_PAYLOAD_WORDS_MAX] = { 0 };

    for (unsigned i = 0; i < record->words; i++)
        words[i] = journal_payload_word(journal, record, i);
    const struct event event = event_decode(words);

    printf("event %" PRIu32 " %s code %u detail %u boot %" PRIu32 " uptime %" PRIu32 ".%03u utc %" PRIu32
           ".%03u\n",
           record->sequence, choice_name(EVENT_KINDS(CHOICE_NAME), event.kind), event.code, event.detail,
           event.boot_count, event.uptime_s, event.uptime_ms, event.utc_s, event.utc_ms);
    for (unsigned at = EVENT_WORDS; at + EVENT_SAMPLE_WORDS <= record->words; at += EVENT_SAMPLE_WORDS) {
        const struct event_sample sample = event_sample_decode(words + at);

        printf("event %" PRIu32 " at %u: %" PRId32 " mV, %" PRId32 " mA, cells %" PRId32 "-%" PRId32
               " mV, %" PRId32 "-%" PRId32 " dC, limits %" PRId32 " and %" PRId32 " dA, SOC %" PRId32 "\n",
               record->sequence, sample.at_ms, sample.voltage_mv, sample.current_ma, sample.cell_min_mv,
               sample.cell_max_mv, sample.temperature_min_dc, sample.temperature_max_dc,
               sample.charge_limit_da, sample.discharge_limit_da, sample.soc_cpct);
    }
}

static void print_events(const struct recorder *recorder)
{
    struct event_search search = { 0 };

    for (uint32_t after = 0; after < recorder->journal.newest.sequence; after = search.found.sequence) {
        event_search_start(&search, recorder, after);
        while (!event_search_step(&search, recorder))
            ;
        print_event(&recorder->journal, &search.found);
    }
}

static bool run(struct simulation *simulation, const char *scenario_path)
{
    if (scenario_path) {
        if (!scenario_read(&simulation->scenario, simulation->world, scenario_path))
            return false;
        simulation_run_scenario(simulation);
        print_memory(simulation->world);
        return true;
    }
    if (!read_memory(simulation->world)) {
        fputs("packgate-store: that memory does not fit this board\n", stderr);
        return false;
    }
    simulation_power_on(simulation, RESET_POWER_ON);
    const struct controller *controller = native_machine_controller(simulation->machine);

    print_settings(controller);
    print_state(&controller->state_store.kept);
    print_events(&controller->recorder);
    return true;
}

int main(int argc, char **argv)
{
    struct sim_config config = { 0 };
    struct simulation simulation = { 0 };

    if (argc < 2 || argc > 3) {
        fputs("Usage: packgate-store INI [SCENARIO]\n", stderr);
        return 2;
    }
    const bool done =
        sim_config_read(&config, argv[1], NULL) && sim_config_choose_board(&config, NULL, NULL) &&
        simulation_start(&simulation, &config, &(struct trace){ 0 }, NULL) && run(&simulation, argv[2]);

    simulation_free(&simulation);
    sim_config_free(&config);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
