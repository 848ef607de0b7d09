/* Reads frames from an open socket in batches.
 *
 * Waking up costs far more than reading, so a busy socket is taken off the event loop and drained at short
 * intervals. A quiet one is watched as usual, and costs nothing. Where frames come in bursts, the first is
 * read at once and the rest together, so that a burst takes two wake-ups however long it is. */
#pragma once

#include <sys/socket.h>

#include "daemon/bus/bus.h"

#define READER_BATCH 64

struct reader {
    /* Set by the owner. `on_lost` may stop the reader. */
    bus_receiver *receiver;
    void *user;
    void (*on_lost)(struct reader *reader, int error);
    struct bus_counters *counters;

    sd_event_source *io;
    int fd;
    uint64_t woken_ms, ticked_ms;
    uint64_t due_ms; /* of the next drain; BUS_NEVER while the socket is watched or closed */
    bool bursts;     /* the last frame after a pause had others close behind it */
    bool gathering;  /* the rest of a burst is awaited */
    struct can_frame frames[READER_BATCH];
    struct iovec vectors[READER_BATCH];
    struct mmsghdr headers[READER_BATCH];
};

/* Returns 0 or a negative errno. The descriptor stays the caller's. */
int reader_start(struct reader *reader, sd_event *event, int fd, uint64_t now_ms);
void reader_stop(struct reader *reader);

/* Does nothing before `due_ms`. */
void reader_drain(struct reader *reader, uint64_t now_ms);

/* Call once a second: a long gap shows that the whole process was stopped. */
void reader_tick(struct reader *reader, uint64_t now_ms);
