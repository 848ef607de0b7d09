#include "daemon/controller/event_log.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/controller/event_file.h"
#include "daemon/controller/event_words.h"
#include "daemon/log.h"

/* The controller's clock is set, and its uptime sent, in whole seconds. */
#define DATING_ERROR_MS 3000

struct event_log {
    char path[PATH_MAX], pack[64];
    int fd;
    bool unreadable; /* the file is there, and must not be overwritten */
    struct logged_event *ring[EVENT_LOG_CAPACITY];
    uint32_t last_id, settled_id, stored_id, published_id;
    bool header_stale;
    struct log_subject trouble;
};

static struct logged_event *find(const struct event_log *log, uint32_t id)
{
    struct logged_event *event = log->ring[id % EVENT_LOG_CAPACITY];

    return event && event->id == id ? event : NULL;
}

static uint32_t oldest_id(const struct event_log *log)
{
    return log->last_id < EVENT_LOG_CAPACITY ? 1 : log->last_id - EVENT_LOG_CAPACITY + 1;
}

static void remember(void *user, const struct logged_event *event)
{
    struct event_log *log = user;
    struct logged_event **slot = &log->ring[event->id % EVENT_LOG_CAPACITY];
    const size_t size = offsetof(struct logged_event, words) + event->word_count * sizeof *event->words;

    free(*slot);
    *slot = malloc(size);
    if (*slot)
        memcpy(*slot, event, size);
    if (event->id > log->last_id)
        log->last_id = event->id;
}

static void set_aside(struct event_log *log)
{
    char other[sizeof log->path + sizeof ".unreadable"];

    snprintf(other, sizeof other, "%s.unreadable", log->path);
    log->unreadable = rename(log->path, other) < 0;
    log_line(LOG_WARNING, "%s: %s cannot be read: it is damaged, or from a later release; %s", log->pack,
             log->path, log->unreadable ? "events are kept in memory only" : "it now ends in .unreadable");
}

struct event_log *event_log_open(const char *state_dir, const char *pack)
{
    struct event_log *log = calloc(1, sizeof *log);

    if (!log)
        return NULL;
    log->fd = -1;
    snprintf(log->pack, sizeof log->pack, "%s", pack);
    snprintf(log->path, sizeof log->path, "%s/%s.events", state_dir, pack);
    const int result = event_file_load(log->path, remember, log, &log->published_id);

    if (result < 0 && access(log->path, F_OK) == 0)
        set_aside(log);
    log->settled_id = log->stored_id = log->last_id;
    return log;
}

static int store(struct event_log *log)
{
    if (log->fd < 0) {
        const int fd = event_file_open(log->path);

        if (fd < 0)
            return fd;
        log->fd = fd;
        log->header_stale = true;
    }
    int result = log->header_stale ? event_file_write_header(log->fd, log->published_id) : 0;

    log->header_stale = result < 0;
    while (result == 0 && log->stored_id < log->settled_id) {
        const struct logged_event *event = find(log, log->stored_id + 1);

        result = event ? event_file_write(log->fd, event) : 0;
        log->stored_id += result == 0;
    }
    return result;
}

void event_log_tick(struct event_log *log)
{
    if (log->unreadable || (log->stored_id == log->settled_id && !log->header_stale))
        return;
    const int result = store(log);

    if (result < 0)
        log_change(&log->trouble, LOG_WARNING, "%s: cannot write %s: %s; events wait in memory", log->pack,
                   log->path, strerror(-result));
    else if (log->trouble.latest[0])
        log_change(&log->trouble, LOG_NOTICE, "%s: events are stored again", log->pack);
}

void event_log_free(struct event_log *log)
{
    if (!log)
        return;
    event_log_tick(log);
    if (log->fd >= 0)
        close(log->fd);
    for (size_t i = 0; i < EVENT_LOG_CAPACITY; i++)
        free(log->ring[i]);
    free(log);
}

void event_log_settle(struct event_log *log)
{
    while (log->settled_id < log->last_id) {
        const struct logged_event *event = find(log, ++log->settled_id);
        char when[EVENT_TIME_SIZE], what[EVENT_TEXT_SIZE];

        if (!event)
            continue;
        event_when(event, when);
        event_text(event, what);
        log_line(event_decode(event->words).kind == EVENT_TRIP ? LOG_ERR : LOG_INFO, "%s: event %u at %s: %s",
                 log->pack, (unsigned)event->id, when, what);
    }
    event_log_tick(log);
}

static bool same_boot(const struct logged_event *a, const struct logged_event *b)
{
    return a && a->unique_id == b->unique_id &&
           event_decode(a->words).boot_count == event_decode(b->words).boot_count;
}

/* When `event` happened, going by the uptime between it and `dated`. */
static int64_t time_from(const struct logged_event *dated, const struct logged_event *event)
{
    const struct event from = event_decode(dated->words), to = event_decode(event->words);

    return dated->time_ms + event_uptime_ms(&to) - event_uptime_ms(&from);
}

void event_log_add(struct event_log *log, const struct logged_event *event)
{
    const struct logged_event *before = find(log, log->last_id);
    struct logged_event added = *event;

    if (!same_boot(before, event)) {
        event_log_settle(log);
    } else if (before->time_ms) {
        /* Where the two agree, the uptime is the finer measure, and keeps events in their order. */
        const int64_t time_ms = time_from(before, event);

        if (!added.time_ms || llabs(time_ms - added.time_ms) < DATING_ERROR_MS)
            added.time_ms = time_ms;
    }
    for (uint32_t id = log->settled_id + 1; added.time_ms && id <= log->last_id; id++) {
        struct logged_event *held = find(log, id);

        if (held)
            held->time_ms = time_from(&added, held);
    }
    added.id = log->last_id + 1;
    remember(log, &added);
    if (added.time_ms)
        event_log_settle(log);
}

uint32_t event_log_last_id(const struct event_log *log)
{
    return log->settled_id;
}

const struct logged_event *event_log_get(const struct event_log *log, uint32_t id)
{
    return id <= log->settled_id ? find(log, id) : NULL;
}

const struct logged_event *event_log_last_from(const struct event_log *log, uint32_t unique_id)
{
    for (uint32_t id = log->last_id; id >= oldest_id(log); id--) {
        const struct logged_event *event = find(log, id);

        if (event && event->unique_id == unique_id)
            return event;
    }
    return NULL;
}

const struct logged_event *event_log_unpublished(const struct event_log *log)
{
    const uint32_t oldest = oldest_id(log);

    for (uint32_t id = log->published_id < oldest ? oldest : log->published_id + 1; id <= log->settled_id;
         id++)
        if (find(log, id))
            return find(log, id);
    return NULL;
}

void event_log_published(struct event_log *log, uint32_t id)
{
    log->published_id = id;
    log->header_stale = true;
    event_log_tick(log);
}
