/* Reads recorded CAN traffic in constant memory. The format is recognised by content. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/can_msg.h"

struct can_log_frame {
    struct can_msg msg;
    bool timed;       /* false if the line has no time; time_us is then that of the frame before, or 0 */
    uint64_t time_us; /* on the log's own clock, which may start anywhere and may jump */
    char bus[16];     /* the interface or channel as the log names it, or "" */
};

struct can_log_counts {
    uint64_t frames;
    uint64_t skipped;    /* remote, error and CAN FD frames */
    uint64_t unreadable; /* lines that are no frame, heading or comment */
    uint64_t first_unreadable_line;
    char first_unreadable_text[61]; /* its start, printable */
    const char *first_problem;      /* what is wrong with it, or NULL if it is of no known format */
    const char *format;             /* of the first frame, for people; NULL before that */
};

struct can_log;

/* "-" is standard input. Returns 0 or a negative errno. */
int can_log_open(const char *path, struct can_log **ret_log);

/* Returns 1 with the next data frame, 0 at the end, or a negative errno. */
int can_log_read(struct can_log *log, struct can_log_frame *frame);

const struct can_log_counts *can_log_counts(const struct can_log *log);

/* Accepts NULL. */
void can_log_close(struct can_log *log);
