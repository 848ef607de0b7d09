/* packgatectl decode: a CAN log's last values, through the same model as the daemon's. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/host/can_log.h"
#include "common/text.h"
#include "daemon/ctl/command.h"
#include "daemon/ctl/log_remarks.h"
#include "daemon/ctl/pack_choice.h"
#include "daemon/ctl/tables.h"
#include "daemon/pack/json.h"

#define USAGE "Usage: packgatectl [-c FILE] [--json] decode [--bus NAME] [--dialect NAME] [--pack NAME] LOG\n"

struct request {
    const char *path, *bus, *dialect, *pack;
};

/* Where the pack's frames came from. */
struct origin {
    uint64_t frames;
    struct can_log_frame first, from_other_bus;
    bool several_buses;
};

/* Takes "--name VALUE" or "--name=VALUE" at argv[*at]. */
static bool take_option(char **argv, int *at, const char *name, const char **ret_value)
{
    size_t length = strlen(name);

    if (strncmp(argv[*at], name, length) == 0 && argv[*at][length] == '=')
        *ret_value = argv[*at] + length + 1;
    else if (strcmp(argv[*at], name) == 0 && argv[*at + 1])
        *ret_value = argv[++*at];
    else
        return false;
    return true;
}

static bool parse_arguments(int argc, char **argv, struct request *request)
{
    for (int i = 1; i < argc; i++) {
        if (take_option(argv, &i, "--bus", &request->bus) ||
            take_option(argv, &i, "--dialect", &request->dialect) ||
            take_option(argv, &i, "--pack", &request->pack))
            continue;
        if (argv[i][0] == '-' && argv[i][1] != '\0') {
            fprintf(stderr, "packgatectl: option %s is unknown or lacks its value\n", argv[i]);
            return false;
        }
        if (request->path) {
            fputs("packgatectl: decode takes one log; join several with cat, and give - as the log\n",
                  stderr);
            return false;
        }
        request->path = argv[i];
    }
    if (!request->path)
        fputs("packgatectl: decode needs a log, or - for standard input\n", stderr);
    return request->path != NULL;
}

static bool find_dialect(const char *name, enum dialect *ret_dialect)
{
    for (enum dialect dialect = 0; dialect < DIALECT_COUNT; dialect++) {
        if (text_same_name(dialect_names[dialect], name)) {
            *ret_dialect = dialect;
            return true;
        }
    }
    fprintf(stderr, "packgatectl: unknown dialect \"%s\"; choose from:", name);
    for (enum dialect dialect = 0; dialect < DIALECT_COUNT; dialect++)
        fprintf(stderr, " %s", dialect_names[dialect]);
    fputc('\n', stderr);
    return false;
}

static bool choose_options(const char *config_path, const struct request *request,
                           struct pack_options *options)
{
    if (config_path || request->pack) {
        struct pack_config pack;

        if (!pack_choose(config_path, request->pack, " with --pack", &pack))
            return false;
        *options = config_pack_options(&pack);
    }
    options->timeout_ms = 0;
    return !request->dialect || find_dialect(request->dialect, &options->inverter.dialect);
}

static void note_origin(struct origin *origin, const struct can_log_frame *frame)
{
    if (origin->frames++ == 0) {
        origin->first = *frame;
    } else if (memcmp(origin->first.bus, frame->bus, sizeof frame->bus) != 0 && frame->bus[0] &&
               origin->first.bus[0]) {
        origin->from_other_bus = *frame;
        origin->several_buses = true;
    }
}

/* Nothing expires here, but evidence of a dialect still ages, so the model gets the log's time without its
 * jumps backwards. */
static int feed(struct can_log *log, const char *bus, struct pack_model *model, struct origin *origin,
                uint64_t *ret_end_ms)
{
    uint64_t elapsed_us = 0, before_us = UINT64_MAX;
    struct can_log_frame frame;
    int result;

    while ((result = can_log_read(log, &frame)) > 0) {
        if (bus && strncmp(frame.bus, bus, sizeof frame.bus - 1) != 0)
            continue;
        if (frame.time_us > before_us)
            elapsed_us += frame.time_us - before_us < UINT32_MAX ? frame.time_us - before_us : UINT32_MAX;
        before_us = frame.time_us;
        if (pack_model_receive(model, &frame.msg, elapsed_us / 1000) != PACK_NEWS_NONE)
            note_origin(origin, &frame);
    }
    *ret_end_ms = elapsed_us / 1000;
    return result;
}

static void print_bus(const char *name)
{
    for (; *name; name++)
        fputc(printable((uint8_t)*name) ? *name : '?', stderr);
}

static void print_remarks(const struct request *request, const struct origin *origin,
                          const struct pack_snapshot *state)
{
    const char *path = request->path;

    if (!state->values.online)
        fprintf(stderr, "packgatectl: %s: no frame%s%s is from a battery that packgate can read\n", path,
                request->bus ? " on " : "", request->bus ? request->bus : "");
    if (origin->several_buses) {
        fprintf(stderr, "packgatectl: %s: these values mix the buses ", path);
        print_bus(origin->first.bus);
        fputs(" and ", stderr);
        print_bus(origin->from_other_bus.bus);
        fputs("; choose one with --bus\n", stderr);
    }
    if (state->advice)
        fprintf(stderr, "packgatectl: %s: %s\n", path, state->advice);
}

static bool print_result(const struct pack_snapshot *state, const struct pack_modules *modules,
                         const struct can_log_counts *counts, bool json)
{
    cJSON *object = pack_state_json(state), *list = pack_modules_json(modules);
    bool printed = cJSON_AddItemToObjectCS(object, "modules", list);

    if (!printed) {
        cJSON_Delete(list);
    } else if (json) {
        char *text = cJSON_PrintUnformatted(object);
        printed = text != NULL;
        if (text)
            puts(text);
        cJSON_free(text);
    } else {
        print_row("Log", "%" PRIu64 " frame%s, %s", counts->frames, counts->frames == 1 ? "" : "s",
                  counts->format);
        print_state_table(object);
        if (modules->count > 0) {
            putchar('\n');
            print_modules_table(list);
        }
    }
    cJSON_Delete(object);
    return printed;
}

static int fail(const char *path, const char *reason)
{
    fprintf(stderr, "packgatectl: %s: %s\n", path, reason);
    return EXIT_FAILURE;
}

static int decode(const struct request *request, struct can_log *log, struct pack_model *model, bool json)
{
    const struct can_log_counts *counts = can_log_counts(log);
    struct origin origin = { 0 };
    struct pack_snapshot state;
    struct pack_modules modules;
    uint64_t end_ms;

    int error = feed(log, request->bus, model, &origin, &end_ms);
    if (error)
        return fail(request->path, strerror(-error));
    if (!log_remarks_print(request->path, counts))
        return EXIT_FAILURE;

    pack_model_read(model, end_ms, &state, &modules);
    print_remarks(request, &origin, &state);
    return print_result(&state, &modules, counts, json) ? EXIT_SUCCESS : fail(request->path, "out of memory");
}

int ctl_decode(const struct ctl_options *options, int argc, char **argv)
{
    struct request request = { 0 };
    struct pack_options pack_options = { 0 };
    struct can_log *log;

    if (!parse_arguments(argc, argv, &request)) {
        fputs(USAGE, stderr);
        return EXIT_USAGE;
    }
    if (!choose_options(options->config_path, &request, &pack_options))
        return EXIT_USAGE;

    int error = can_log_open(request.path, &log);
    if (error)
        return fail(request.path, strerror(-error));

    struct pack_model *model = pack_model_new(&pack_options, 0);
    int status = model ? decode(&request, log, model, options->json) : fail(request.path, "out of memory");
    pack_model_free(model);
    can_log_close(log);
    return status;
}
