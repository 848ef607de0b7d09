/* Lines on standard error, with their priority when that is the journal. Logging never blocks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <syslog.h>

/* One thing that can go wrong again and again, such as a connection. Start it as zeros. */
struct log_subject {
    char latest[400]; /* logged or not: status displays show it */
    uint64_t window_start_ms;
    unsigned written, held_back;
    bool quiet; /* only keep `latest` */
};

__attribute__((format(printf, 2, 3))) void log_line(int priority, const char *format, ...);

/* Says nothing if the text is the subject's latest, and holds back all but a few changes a minute. One that
 * was held back is logged when it is repeated after that minute, so that the log ends with what is true. */
__attribute__((format(printf, 3, 4))) void log_change(struct log_subject *subject, int priority,
                                                      const char *format, ...);
