/* packgatectl watch: the packs once a second, in place on a terminal and one after the other elsewhere. */
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "daemon/ctl/client.h"
#include "daemon/ctl/screen.h"
#include "daemon/json_member.h"

/* The terminal's modes are left alone, so that however this ends there is nothing to restore. */
#define HOME "\033[H"
#define CLEAR_LINE "\033[K"
#define CLEAR_REST "\033[J"
#define NO_WRAP "\033[?7l"
#define WRAP "\033[?7h"
#define STALE_S 3

static void on_overdue(int signal_number)
{
    static const char notice[] = HOME CLEAR_REST "No answer from packgated.\n";

    (void)signal_number;
    if (write(STDOUT_FILENO, notice, sizeof notice - 1) < 0)
        _exit(EXIT_FAILURE);
}

static void print_packs(const cJSON *status, int columns, FILE *out)
{
    const time_t now = time(NULL);
    struct tm parts;
    char clock[16];

    strftime(clock, sizeof clock, "%T", localtime_r(&now, &parts));
    fprintf(out, "%s\n", clock);
    for (const cJSON *pack = json_first(status, "packs"); pack; pack = pack->next) {
        screen_print_pack(pack, columns, out);
        fputc('\n', out);
    }
}

static void redraw(const cJSON *status)
{
    struct winsize window = { 0 };
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    if (!out)
        return;
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    print_packs(status, window.ws_col ? window.ws_col : 80, out);
    const char *line = fclose(out) == 0 ? text : "";

    fputs(HOME NO_WRAP, stdout);
    for (int left = window.ws_row ? window.ws_row - 1 : INT_MAX; *line && left > 0; left--) {
        const int length = (int)strcspn(line, "\n");

        printf(CLEAR_LINE "%.*s\n", length, line);
        line += length + 1;
    }
    printf(CLEAR_REST "%s" WRAP,
           *line ? "There is more: name one pack, or enlarge the window." : "Ctrl-C ends.");
    free(text);
}

int ctl_watch(const struct ctl_options *options, int argc, char **argv)
{
    const bool in_place = isatty(STDOUT_FILENO) && !options->json;

    signal(SIGALRM, on_overdue);
    setvbuf(stdout, NULL, _IOFBF, 0);
    for (bool first = true;; first = false) {
        cJSON *status;

        alarm(in_place ? STALE_S : 0);
        const int result = ctl_ask_about_pack(options, "status", argc, argv, &status);

        alarm(0);
        /* Once it has begun, it outlasts a restart of the daemon. */
        if (result != EXIT_SUCCESS && first)
            return result;
        if (in_place && status)
            redraw(status);
        else if (in_place)
            on_overdue(SIGALRM);
        else if (status && options->json)
            ctl_print_json(status);
        else if (status)
            print_packs(status, 80, stdout);
        cJSON_Delete(status);
        if (fflush(stdout) != 0)
            return EXIT_FAILURE;
        sleep(1);
    }
}
