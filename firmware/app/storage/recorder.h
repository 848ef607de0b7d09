/* The flight recorder: events in STORE_EVENTS, and with each trip the readings that led up to it. */
#pragma once

#include "common/link/event.h"
#include "firmware/app/clock.h"
#include "firmware/app/storage/journal.h"
#include "firmware/core/core.h"

#define RECORDER_QUEUE 16

struct recorder {
    struct journal journal;
    const struct clock *clock;
    uint32_t boot_count;
    bool failed;

    uint32_t queue[RECORDER_QUEUE][EVENT_WORDS]; /* oldest first */
    uint8_t queued;
    uint8_t allowance; /* so that a chattering warning cannot wear the memory out */
    uint32_t allowance_s;
    uint16_t lost;

    uint32_t samples[EVENT_SAMPLES_MAX][EVENT_SAMPLE_WORDS]; /* oldest first */
    uint8_t sample_count;
    uint8_t trips_queued; /* the samples stand still for these */
    uint32_t sample_period_ms, last_sample_ms;

    uint64_t faults; /* at the last cycle */
    uint8_t state;
    bool connected, watching;
};

/* Looks for the oldest event after a given one, a little at a time. */
struct event_search {
    struct journal_record found;
    uint32_t after, at, words_left, erases;
};

void recorder_start(struct recorder *recorder, const struct board *board, const struct clock *clock,
                    uint32_t boot_count);
void recorder_add(struct recorder *recorder, enum event_kind kind, unsigned code, unsigned detail);
/* Once a cycle: records what has changed. */
void recorder_watch(struct recorder *recorder, const struct core *core, const struct decisions *decisions,
                    uint32_t now_ms);
/* While any are `queued`, and the store is idle. */
void recorder_write(struct recorder *recorder, bool may_erase);

/* There must be a newer event. `search` starts as zeros; keeping it makes reading in order quick. */
void event_search_start(struct event_search *search, const struct recorder *recorder, uint32_t after);
/* While the store is idle. True once `found` is the answer. */
bool event_search_step(struct event_search *search, const struct recorder *recorder);
