/* A pack's events as the daemon keeps them: the newest EVENT_LOG_CAPACITY, in memory and in state_dir. */
#pragma once

#include <stddef.h>

#include "common/link/event.h"

#define EVENT_LOG_CAPACITY 2048

struct logged_event {
    int64_t time_ms; /* since 1970; 0 if nothing can tell */
    int64_t collected_ms;
    uint32_t id; /* counts this pack's events from 1, whichever controller they came from */
    uint32_t unique_id, sequence;
    uint32_t missed; /* overwritten in the controller, just before this one, before they were collected */
    uint32_t word_count;
    uint32_t words[EVENT_WORDS_MAX]; /* in the log, only `word_count` of them are there */
};

struct event_log;

/* NULL without memory. It creates no file before the first event. */
struct event_log *event_log_open(const char *state_dir, const char *pack);
void event_log_free(struct event_log *log);

/* Gives it an id. An event with no time is held back, since a later one of the same boot may date it. */
void event_log_add(struct event_log *log, const struct logged_event *event);
/* Logs and stores what was held back. */
void event_log_settle(struct event_log *log);
/* Once a second: stores what could not be stored before. */
void event_log_tick(struct event_log *log);

/* Of the newest event that is not held back; 0 if there is none. */
uint32_t event_log_last_id(const struct event_log *log);
/* NULL if it is too old, or was damaged. Valid until the next event_log_add(). */
const struct logged_event *event_log_get(const struct event_log *log, uint32_t id);
const struct logged_event *event_log_last_from(const struct event_log *log, uint32_t unique_id);

/* The oldest that has not been published, in this run or an earlier one; NULL if there is none. */
const struct logged_event *event_log_unpublished(const struct event_log *log);
void event_log_published(struct event_log *log, uint32_t id);

static inline int64_t event_uptime_ms(const struct event *event)
{
    return (int64_t)event->uptime_s * 1000 + event->uptime_ms;
}
