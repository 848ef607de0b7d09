#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "firmware/sim/live/live.h"
#include "firmware/sim/logs/cell_log.h"
#include "firmware/sim/logs/replay.h"

#define EXIT_USAGE 2
#ifdef HAVE_EMULATOR
#define EMULATOR_NOTE ""
#else
#define EMULATOR_NOTE " (without libunicorn)"
#endif

static const char usage[] =
    "Usage: packgate-sim -c FILE --scenario FILE        run in virtual time and print the trace\n"
    "       packgate-sim -c FILE --listen PATH          run in real time, with the bus at unix:PATH\n"
    "       packgate-sim -c FILE --interface NAME       the same on a SocketCAN interface\n"
    "       packgate-sim -c FILE --replay LOG           feed recorded module traffic to the driver\n"
    "       packgate-sim -c FILE --cell-log CSV         feed one cell's log to the estimator\n"
    "       packgate-sim -c FILE --events               list the events that a scenario may hold\n"
    "\n"
    "  -c, --config FILE      the ini file, with [settings.PACK] and optionally [sim]\n"
    "  --pack NAME            which pack of that file (default: the first)\n"
    "  --image HEX            run this ARM image on the emulated MCU\n"
    "  --trace all|events|off events leaves out the CAN frames (default: all)\n"
    "  --speed FACTOR         in real time: run this much faster\n"
    "  --console PATH         in real time: make PATH a link to the console's pty\n"
    "  --initial-soc PERCENT  with --cell-log: the estimator's first guess\n"
    "  -h, --help, --version\n"
    "\n"
    "In real time, --scenario may be given too, and events are read from standard input.\n";

struct options {
    const char *config, *pack, *scenario, *image, *replay, *cell_log;
    bool list_events;
    struct live_options live;
    struct trace trace;
    int32_t initial_cpct;
};

static const struct option flags[] = {
    { "config", required_argument, NULL, 'c' },
    { "pack", required_argument, NULL, 'p' },
    { "scenario", required_argument, NULL, 's' },
    { "listen", required_argument, NULL, 'l' },
    { "interface", required_argument, NULL, 'i' },
    { "image", required_argument, NULL, 'x' },
    { "replay", required_argument, NULL, 'r' },
    { "cell-log", required_argument, NULL, 'g' },
    { "initial-soc", required_argument, NULL, 'o' },
    { "trace", required_argument, NULL, 't' },
    { "speed", required_argument, NULL, 'f' },
    { "console", required_argument, NULL, 'k' },
    { "events", no_argument, NULL, 'e' },
    { "help", no_argument, NULL, 'h' },
    { "version", no_argument, NULL, 'v' },
    { 0 },
};

static _Noreturn void refuse_usage(const char *problem)
{
    if (problem)
        fprintf(stderr, "packgate-sim: %s\n", problem);
    fputs("Try packgate-sim --help.\n", stderr);
    exit(EXIT_USAGE);
}

static double number_in(const char *text, double low, double high, const char *problem)
{
    char *end;
    const double value = strtod(text, &end);

    if (end == text || *end || !(value >= low && value <= high))
        refuse_usage(problem);
    return value;
}

static struct trace trace_named(const char *name)
{
    const int32_t level = choice_find("off\0events\0all\0", name);

    if (level < 0)
        refuse_usage("--trace takes all, events or off");
    return (struct trace){ .out = level ? stdout : NULL, .frames = level == 2 };
}

static const char **text_option(struct options *options, int flag)
{
    static const char letters[] = "cpslixrgk";
    const char **texts[] = {
        &options->config,           &options->pack,           &options->scenario,
        &options->live.listen_path, &options->live.interface, &options->image,
        &options->replay,           &options->cell_log,       &options->live.console_link
    };
    const char *found = strchr(letters, flag);

    return found ? texts[found - letters] : NULL;
}

static void take_option(struct options *options, int flag)
{
    const char **text = text_option(options, flag);

    if (text) {
        *text = optarg;
    } else if (flag == 'o') {
        options->initial_cpct =
            (int32_t)(100 * number_in(optarg, 0, 100, "--initial-soc takes 0 to 100") + 0.5);
    } else if (flag == 'f') {
        options->live.speed = number_in(optarg, 0.01, 1000, "--speed takes 0.01 to 1000");
    } else if (flag == 't') {
        options->trace = trace_named(optarg);
    } else if (flag == 'e') {
        options->list_events = true;
    } else if (flag == 'h' || flag == 'v') {
        fputs(flag == 'h' ? usage : "packgate-sim " PACKGATE_VERSION EMULATOR_NOTE "\n", stdout);
        exit(EXIT_SUCCESS);
    } else {
        refuse_usage(NULL);
    }
}

static bool is_live(const struct options *options)
{
    return options->live.listen_path || options->live.interface;
}

static struct options parse_options(int argc, char **argv)
{
    struct options options = { .trace = trace_named("all"), .initial_cpct = UNKNOWN, .live.speed = 1 };

    for (int flag; (flag = getopt_long(argc, argv, "c:h", flags, NULL)) != -1;)
        take_option(&options, flag);
    if (optind < argc)
        refuse_usage("every file needs its option in front, such as --scenario");
    if (!options.config)
        refuse_usage("-c FILE is missing");
    if ((options.scenario || is_live(&options)) + !!options.replay + !!options.cell_log +
            options.list_events !=
        1)
        refuse_usage("choose one of --scenario, --listen, --interface, --replay, --cell-log and --events");
    if (known(options.initial_cpct) && !options.cell_log)
        refuse_usage("--initial-soc goes with --cell-log");
    if (options.image && (options.replay || options.cell_log))
        refuse_usage("--image goes with --scenario, --listen or --interface");
    if ((options.live.speed != 1 || options.live.console_link) && !is_live(&options))
        refuse_usage("--speed and --console go with --listen or --interface");
    options.trace.may_drop = is_live(&options);
    options.live.read_events = !options.scenario || strcmp(options.scenario, "-") != 0;
    return options;
}

static int run_simulation(struct simulation *simulation, const struct options *options)
{
    if (options->list_events) {
        scenario_list_events(simulation->world, stdout);
        return EXIT_SUCCESS;
    }
    if (options->scenario && !scenario_read(&simulation->scenario, simulation->world, options->scenario))
        return EXIT_USAGE;
    if (!is_live(options))
        simulation_run_scenario(simulation);
    else if (!live_run(simulation, &options->live))
        return EXIT_FAILURE;
    return simulation->world->error_count ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int run(struct sim_config *config, const struct options *options)
{
    const struct board *board = NULL;
    struct simulation simulation;
    int status = EXIT_USAGE;

    if (options->replay)
        return replay_run(config, options->pack, options->replay);
#ifdef HAVE_EMULATOR
    if (options->image)
        board = image_board(options->image);
#endif
    if (!sim_config_choose_board(config, board, options->pack))
        return EXIT_USAGE;
    if (simulation_start(&simulation, config, &options->trace, options->image))
        status = run_simulation(&simulation, options);
    simulation_free(&simulation);
    return status;
}

int main(int argc, char **argv)
{
    const struct options options = parse_options(argc, argv);
    struct sim_config config;
    int status = EXIT_USAGE;

    if (options.cell_log) {
        status = cell_log_run(options.config, options.pack, options.cell_log, options.initial_cpct);
    } else {
        if (sim_config_read(&config, options.config, options.pack))
            status = run(&config, &options);
        sim_config_free(&config);
    }
    if (!is_live(&options) && (fflush(stdout) != 0 || ferror(stdout))) {
        perror("packgate-sim: standard output");
        status = EXIT_FAILURE;
    }
    return status;
}
