/*
 * Every target in one program, since linking is the slow part of the build. libFuzzer ignores flags with two
 * dashes, so ours have two:
 *
 *     packgate-fuzz --target=NAME [--seeds=FOLDER] [--cpu-seconds=N] [libFuzzer's flags, folders and files]
 *
 * --seeds first writes the seeds into FOLDER and the dictionary into FOLDER.dict. With no target, it lists
 * them.
 */
#include <signal.h>
#include <stdlib.h>
#include <time.h>

#include "common/number.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static const struct target *const targets[] = {
    &frames_target, &can_log_target, &ini_target,   &scenario_target, &modules_target,
    &link_target,   &console_target, &store_target, &daemon_target,   &update_target,
};

static const struct target *chosen;

static const char *flag_value(char **arguments, const char *flag)
{
    for (; *arguments; arguments++)
        if (strncmp(*arguments, flag, strlen(flag)) == 0)
            return *arguments + strlen(flag);
    return NULL;
}

/* libFuzzer's own limit is by the wall clock, and so depends on the machine's load. SIGUSR1 stops it. */
static void stop_after_cpu_time(const char *seconds)
{
    struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1 };
    const struct itimerspec limit = { .it_value.tv_sec = strtol(seconds, NULL, 10) };
    timer_t timer;

    REQUIRE(timer_create(CLOCK_PROCESS_CPUTIME_ID, &event, &timer) == 0);
    REQUIRE(timer_settime(timer, 0, &limit, NULL) == 0);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    const char *name = flag_value(*argv, "--target="), *folder = flag_value(*argv, "--seeds=");
    struct seeds seeds;

    (void)argc;
    for (size_t i = 0; name && i < ARRAY_SIZE(targets); i++)
        if (strcmp(name, targets[i]->name) == 0)
            chosen = targets[i];
    if (!chosen) {
        for (size_t i = 0; i < ARRAY_SIZE(targets); i++)
            puts(targets[i]->name);
        exit(name ? 2 : 0);
    }
    capture_start();
    if (chosen->prepare)
        chosen->prepare();
    if (folder) {
        seeds_open(&seeds, folder);
        chosen->seed(&seeds);
        seeds_close(&seeds);
    }
    if (flag_value(*argv, "--cpu-seconds="))
        stop_after_cpu_time(flag_value(*argv, "--cpu-seconds="));
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    captured_output();
    captured_errors();
    chosen->run((struct input){ bytes, size });
    return 0;
}
