#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "daemon/service/service.h"

#define EXIT_USAGE 2

static const char usage[] = "Usage: packgated [-c FILE] [--check-config]\n"
                            "Reads batteries on CAN buses, and publishes them over MQTT and D-Bus.\n\n"
                            "  -c, --config FILE   the ini file (" PACKGATE_CONFIG_PATH ")\n"
                            "      --check-config  check it, print the effective settings and exit\n"
                            "  -h, --help          show this text\n"
                            "      --version       show the version\n";

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *user)
{
    char *messages;

    if (info->ssi_signo != SIGHUP)
        return sd_event_exit(sd_event_source_get_event(source), EXIT_SUCCESS);
    service_reload(user, &messages);
    free(messages);
    return 0;
}

static int watch_signals(struct service *service)
{
    static const int signals[] = { SIGTERM, SIGINT, SIGHUP };
    int result = 0;

    signal(SIGPIPE, SIG_IGN);
    for (size_t i = 0; i < ARRAY_SIZE(signals) && result >= 0; i++) {
        sigset_t set;

        sigemptyset(&set);
        sigaddset(&set, signals[i]);
        sigprocmask(SIG_BLOCK, &set, NULL);
        result = sd_event_add_signal(service->event, NULL, signals[i], on_signal, service);
    }
    return result;
}

/* Returns an exit status, or a negative errno. */
static int serve(sd_event *event, const char *config_path, struct config *config)
{
    struct service service;
    int result = service_start(&service, event, config_path, config);

    if (result >= 0)
        result = watch_signals(&service);
    if (result >= 0)
        result = sd_event_set_watchdog(event, true);
    if (result >= 0) {
        log_line(LOG_INFO, "packgated " PACKGATE_VERSION " started with %s", config_path);
        sd_notify(false, "READY=1");
        result = service_run(&service);
        sd_notify(false, "STOPPING=1");
    }
    service_stop(&service);
    return result;
}

static int run(const char *config_path, bool check_only)
{
    struct config *config = config_load(config_path, stderr);
    sd_event *event = NULL;

    if (!config)
        return EXIT_USAGE;
    if (check_only) {
        config_print(config, stdout);
        free(config);
        return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
    }
    /* The threads that make connections are brief, and an arena each would outlast them. */
    mallopt(M_ARENA_MAX, 1);
    int result = sd_event_new(&event);

    if (result < 0)
        free(config);
    else
        result = serve(event, config_path, config);
    sd_event_unref(event);
    if (result < 0)
        log_line(LOG_CRIT, "packgated: %s", strerror(-result));
    return result < 0 ? EXIT_FAILURE : result;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        { "config", required_argument, NULL, 'c' },
        { "check-config", no_argument, NULL, 'k' },
        { "help", no_argument, NULL, 'h' },
        { "version", no_argument, NULL, 'V' },
        { 0 },
    };
    const char *config_path = PACKGATE_CONFIG_PATH;
    bool check_only = false;

    for (int option; (option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1;) {
        if (option == 'c') {
            config_path = optarg;
        } else if (option == 'k') {
            check_only = true;
        } else if (option == 'h' || option == 'V') {
            fputs(option == 'h' ? usage : "packgated " PACKGATE_VERSION "\n", stdout);
            return EXIT_SUCCESS;
        } else {
            fputs(usage, stderr);
            return EXIT_USAGE;
        }
    }
    if (optind < argc) {
        fprintf(stderr, "packgated: unexpected \"%s\"; the ini file goes after -c\n", argv[optind]);
        return EXIT_USAGE;
    }
    return run(config_path, check_only);
}
