#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/host/suggest.h"
#include "daemon/ctl/command.h"

static const struct command {
    const char *name, *arguments, *help;
    int (*run)(const struct ctl_options *options, int argc, char **argv);
} commands[] = {
    { "status", "[PACK]", "readings, alarms and connections", ctl_status },
    { "cells", "[PACK]", "every module's cells and temperatures", ctl_cells },
    { "watch", "[PACK]", "a live view, until Ctrl-C", ctl_watch },
    { "scan", "INTERFACE", "what is on a bus, as a starting ini; takes --seconds, --log", ctl_scan },
    { "doctor", "", "check the buses and connections, and say how to mend them", ctl_doctor },
    { "why", "[PACK]", "what limits or blocks the pack, and what would clear it", ctl_why },
    { "events", "[PACK] [OPTION...]", "the flight recorder; takes -n COUNT, --readings", ctl_events },
    { "get", "[PACK] [KEY...]", "the controller's settings", ctl_get },
    { "set", "[PACK] KEY VALUE...", "change settings, all or none", ctl_set },
    { "dump", "[PACK]", "every setting, as a section for the ini file", ctl_dump },
    { "reset-fault", "[PACK]", "clear latched faults whose cause has gone", ctl_reset_fault },
    { "stop", "[PACK]", "unload the pack and disconnect it", ctl_why },
    { "start", "[PACK]", "let it connect again", ctl_why },
    { "outputs", "[PACK] 1,2,3|none", "switch a Battery Gateway's outputs", ctl_outputs },
    { "decode", "[OPTION...] LOG", "a CAN log's last values; takes --bus, --dialect, --pack", ctl_decode },
    { "flash", "[PACK] FILE.hex", "update over CAN; takes --interface, --node, --list", ctl_flash },
    { "reload", "", "make the daemon read its ini file again", ctl_reload },
    { NULL, NULL, NULL, NULL },
};

static void print_usage(FILE *out)
{
    fputs("Usage: packgatectl [-c FILE] [--json] COMMAND [ARGUMENT...]\n\nCommands:\n", out);
    for (const struct command *command = commands; command->name; command++)
        fprintf(out, "  %s %-*s %s\n", command->name, 25 - (int)strlen(command->name), command->arguments,
                command->help);
    fputs("\nOptions:\n"
          "  -c, --config FILE          the daemon's ini file (" PACKGATE_CONFIG_PATH ")\n"
          "  -j, --json                 print JSON in place of tables\n"
          "  -h, --help                 show this text\n"
          "  -V, --version              show the version\n",
          out);
}

static bool is_option(const char *word, const char *brief, const char *full)
{
    return strcmp(word, brief) == 0 || strcmp(word, full) == 0;
}

static int run_command(const struct ctl_options *options, int argc, char **argv)
{
    struct suggestion nearest = { .typed = argv[0] };

    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(command->name, argv[0]) == 0)
            return command->run(options, argc, argv);
        suggestion_offer(&nearest, command->name);
    }
    fprintf(stderr, "packgatectl: unknown %s \"%s\"; ", argv[0][0] == '-' ? "option" : "command", argv[0]);
    if (nearest.best)
        fprintf(stderr, "did you mean \"%s\"?\n", nearest.best);
    else
        fputs("packgatectl --help lists them\n", stderr);
    return EXIT_USAGE;
}

static int run(int argc, char **argv)
{
    struct ctl_options options = { 0 };
    int kept = 0;

    for (int i = 1; i < argc; i++) {
        if (is_option(argv[i], "-h", "--help")) {
            print_usage(stdout);
            return EXIT_SUCCESS;
        }
        if (is_option(argv[i], "-V", "--version")) {
            puts("packgatectl " PACKGATE_VERSION);
            return EXIT_SUCCESS;
        }
        if (is_option(argv[i], "-j", "--json")) {
            options.json = true;
        } else if (strncmp(argv[i], "--config=", strlen("--config=")) == 0) {
            options.config_path = argv[i] + strlen("--config=");
        } else if (!is_option(argv[i], "-c", "--config")) {
            argv[kept++] = argv[i];
        } else if (++i < argc) {
            options.config_path = argv[i];
        } else {
            fputs("packgatectl: -c needs the name of an ini file\n", stderr);
            return EXIT_USAGE;
        }
    }
    if (kept == 0) {
        print_usage(stderr);
        return EXIT_USAGE;
    }
    argv[kept] = NULL;
    return run_command(&options, kept, argv);
}

int main(int argc, char **argv)
{
    int status = run(argc, argv);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        fprintf(stderr, "packgatectl: cannot write the output: %s\n", strerror(errno));
        return EXIT_FAILURE;
    }
    return status;
}
