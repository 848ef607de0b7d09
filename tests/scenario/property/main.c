/* Throws random settings and faults at the firmware, and checks what must hold whatever happens. */
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/scenario/property/judge.h"

#define FAILURES_MAX 20

static const char usage[] =
    "Usage: packgate-property [--count N] [--seed FIRST] [--show ini|scenario]\n"
    "Runs N scenarios, with the seeds from FIRST on. --show prints a file of that first\n"
    "one, for packgate-sim.\n";

static bool read_config(struct sim_config *config, int fd, const char *ini)
{
    const ssize_t length = (ssize_t)strlen(ini);
    char path[32];

    *config = (struct sim_config){ 0 };
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    return ftruncate(fd, length) == 0 && pwrite(fd, ini, (size_t)length, 0) == length &&
           sim_config_read(config, path, NULL) && sim_config_choose_board(config, NULL, NULL);
}

static const char *run_judged(struct simulation *simulation, struct invention *invention, struct tally *tally)
{
    struct line_origin origin = { "scenario", 0 };
    struct judge judge;
    char *rest = invention->scenario;

    for (char *line; (line = strsep(&rest, "\n")); origin.number++)
        if (!scenario_add_line(&simulation->scenario, simulation->world, line, origin, NEVER_US))
            return "the scenario was refused";
    judge_start(&judge, simulation, invention, tally);
    while (simulation->now_ms < invention->end_ms && !judge.broken) {
        simulation_run(simulation, simulation->now_ms + 1);
        judge_step(&judge);
    }
    simulation->listener = NULL;
    simulation->listener_context = NULL;
    return judge.broken;
}

static bool run_seed(uint64_t seed, int fd, struct tally *tally)
{
    struct invention invention;
    struct sim_config config;
    struct simulation simulation = { 0 };
    const char *broken = "the settings were refused";

    invent(seed, &invention);
    if (read_config(&config, fd, invention.ini) &&
        simulation_start(&simulation, &config, &(struct trace){ 0 }, NULL))
        broken = run_judged(&simulation, &invention, tally);
    if (broken)
        fprintf(stderr, "seed %" PRIu64 ", at %" PRIu64 " ms: %s\n", seed, simulation.now_ms, broken);
    simulation_free(&simulation);
    sim_config_free(&config);
    return !broken;
}

static int run_seeds(uint64_t first, uint64_t count)
{
    const int fd = memfd_create("ini", MFD_CLOEXEC);
    struct tally tally = { 0 };
    uint64_t done = 0, failures = 0;

    if (fd < 0) {
        perror("packgate-property");
        return EXIT_FAILURE;
    }
    while (done < count && failures < FAILURES_MAX)
        failures += !run_seed(first + done++, fd, &tally);
    close(fd);
    printf("{\"scenarios\": %" PRIu64 ", \"failures\": %" PRIu64 ", \"judged\": {\"closings\": %" PRIu64
           ", \"hard_limits\": %" PRIu64 ", \"charge_bans\": %" PRIu64 ", \"silences\": %" PRIu64
           ", \"zero_limits\": %" PRIu64 ", \"changes\": %" PRIu64 "}}\n",
           done, failures, tally.closings, tally.hard_limits, tally.charge_bans, tally.silences,
           tally.zero_limits, tally.changes);
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}

static bool parse_count(const char *text, uint64_t *ret_value)
{
    char *end;

    *ret_value = strtoull(text, &end, 10);
    return end != text && !*end && *text != '-';
}

int main(int argc, char **argv)
{
    static const struct option flags[] = { { "count", required_argument, NULL, 'n' },
                                           { "seed", required_argument, NULL, 's' },
                                           { "show", required_argument, NULL, 'w' },
                                           { 0 } };
    uint64_t count = 1000, seed = 1;
    int32_t show = -1;
    bool good = true;
    struct invention invention;

    for (int flag; good && (flag = getopt_long(argc, argv, "", flags, NULL)) != -1;) {
        if (flag == 'w')
            good = (show = choice_find("ini\0scenario\0", optarg)) >= 0;
        else
            good = flag != '?' && parse_count(optarg, flag == 'n' ? &count : &seed);
    }
    if (!good || optind < argc) {
        fputs(usage, stderr);
        return 2;
    }
    if (show < 0)
        return run_seeds(seed, count);
    invent(seed, &invention);
    fputs(show ? invention.scenario : invention.ini, stdout);
    return EXIT_SUCCESS;
}
