#include "daemon/log.h"

#include <inttypes.h>
#include <poll.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/clock.h"

#define WINDOW_MS 60000
#define LINES_PER_WINDOW 10

static bool writing_to_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char ours[48];

    if (!stream || fstat(STDERR_FILENO, &status) < 0)
        return false;
    snprintf(ours, sizeof ours, "%" PRIu64 ":%" PRIu64, (uint64_t)status.st_dev, (uint64_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

void log_line(int priority, const char *format, ...)
{
    struct pollfd output = { .fd = STDERR_FILENO, .events = POLLOUT };
    char text[1200];
    va_list list;

    /* A reader that has stopped reading loses lines, and does not stop the daemon. */
    if (poll(&output, 1, 0) <= 0)
        return;
    va_start(list, format);
    vsnprintf(text, sizeof text, format, list);
    va_end(list);
    if (writing_to_journal())
        fprintf(stderr, "<%d>%s\n", priority, text);
    else
        fprintf(stderr, "%s\n", text);
}

void log_change(struct log_subject *subject, int priority, const char *format, ...)
{
    char text[sizeof subject->latest] = "";
    uint64_t now_ms = clock_now_ms();
    va_list list;

    va_start(list, format);
    vsnprintf(text, sizeof text, format, list);
    va_end(list);
    const bool repeated = strcmp(text, subject->latest) == 0;

    if (repeated && !subject->held_back)
        return;
    memcpy(subject->latest, text, sizeof text);
    if (subject->quiet)
        return;
    if (now_ms - subject->window_start_ms >= WINDOW_MS) {
        subject->window_start_ms = now_ms;
        subject->written = 0;
    }
    if (subject->written == LINES_PER_WINDOW) {
        subject->held_back += !repeated;
        return;
    }
    if (++subject->written == LINES_PER_WINDOW)
        log_line(priority, "%s (this keeps changing, and is not logged for up to a minute)", text);
    else if (subject->held_back)
        log_line(priority, "%s (after %u changes that were not logged)", text, subject->held_back);
    else
        log_line(priority, "%s", text);
    subject->held_back = 0;
}
