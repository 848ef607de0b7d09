#include "daemon/events/event_log.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/events/event_file.h"
#include "daemon/events/event_words.h"
#include "daemon/log.h"

/* The controller's clock is set, and its uptime sent, in whole seconds. */
#define DATING_ERROR_MS 3000

/* A file, and how far it has got. */
struct copy {
    char path[PATH_MAX];
    int fd;
    uint32_t stored_id, published_id;
};

struct event_log {
    char pack[64];
    struct copy disk, spare; /* the spare exists only while the disk takes nothing */
    bool unreadable;         /* the file is there, and must not be overwritten */
    struct logged_event *ring[EVENT_LOG_CAPACITY];
    uint32_t last_id, settled_id, published_id;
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
    char other[sizeof log->disk.path + sizeof ".unreadable"];

    snprintf(other, sizeof other, "%s.unreadable", log->disk.path);
    log->unreadable = rename(log->disk.path, other) < 0;
    log_line(LOG_WARNING, "%s: %s cannot be read: it is damaged, or from a later release; %s", log->pack,
             log->disk.path,
             log->unreadable ? "events are kept in memory only" : "it now ends in .unreadable");
}

static void load_spare(struct event_log *log)
{
    /* From systemd: a folder in RAM that outlasts a restart. */
    const char *folder = getenv("RUNTIME_DIRECTORY");
    uint32_t published_id;

    if (!folder)
        return;
    snprintf(log->spare.path, sizeof log->spare.path, "%s/%s.events", folder, log->pack);
    if (event_file_load(log->spare.path, remember, log, &published_id) == 0 &&
        published_id > log->published_id)
        log->published_id = published_id;
}

struct event_log *event_log_open(const char *state_dir, const char *pack)
{
    struct event_log *log = calloc(1, sizeof *log);

    if (!log)
        return NULL;
    log->disk.fd = log->spare.fd = -1;
    snprintf(log->pack, sizeof log->pack, "%s", pack);
    snprintf(log->disk.path, sizeof log->disk.path, "%s/%s.events", state_dir, pack);
    const int result = event_file_load(log->disk.path, remember, log, &log->published_id);

    if (result < 0 && access(log->disk.path, F_OK) == 0)
        set_aside(log);
    log->disk.stored_id = log->last_id;
    log->disk.published_id = log->published_id;
    load_spare(log);
    log->settled_id = log->last_id;
    /* The header has no checksum. A power cut leaves it ahead of the events, but never by more than all. */
    if (log->published_id > log->last_id + EVENT_LOG_CAPACITY)
        log->published_id = log->last_id;
    return log;
}

static int store(const struct event_log *log, struct copy *copy)
{
    if (copy->fd < 0) {
        const int fd = event_file_open(copy->path);

        if (fd < 0)
            return fd;
        copy->fd = fd;
    }
    int result = event_file_write_header(copy->fd, log->published_id);

    if (result == 0)
        copy->published_id = log->published_id;
    while (result == 0 && copy->stored_id < log->settled_id) {
        const struct logged_event *event = find(log, copy->stored_id + 1);

        result = event ? event_file_write(copy->fd, event) : 0;
        copy->stored_id += result == 0;
    }
    return result;
}

static bool behind(const struct event_log *log, const struct copy *copy)
{
    return copy->stored_id != log->settled_id || copy->published_id != log->published_id;
}

/* Opening it again claims its whole size, for which there may be room by then. */
static void close_copy(struct copy *copy)
{
    if (copy->fd >= 0)
        close(copy->fd);
    copy->fd = -1;
}

static void drop_spare(struct copy *spare)
{
    close_copy(spare);
    spare->stored_id = spare->published_id = 0;
    if (spare->path[0])
        unlink(spare->path);
}

void event_log_tick(struct event_log *log)
{
    if (log->unreadable || !behind(log, &log->disk))
        return;
    const int result = store(log, &log->disk);

    if (result == 0) {
        drop_spare(&log->spare);
        if (log->trouble.latest[0])
            log_change(&log->trouble, LOG_NOTICE, "%s: events are stored again", log->pack);
        return;
    }
    close_copy(&log->disk);
    if (log->spare.path[0] && behind(log, &log->spare))
        store(log, &log->spare);
    log_change(&log->trouble, LOG_WARNING, "%s: cannot write %s: %s; events wait in memory", log->pack,
               log->disk.path, strerror(-result));
}

void event_log_free(struct event_log *log)
{
    if (!log)
        return;
    event_log_tick(log);
    close_copy(&log->disk);
    close_copy(&log->spare);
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
    if (id <= log->published_id)
        return;
    log->published_id = id;
    event_log_tick(log);
}
