#include "firmware/app/storage/recorder.h"

#include <string.h>

#include "firmware/drivers/device.h"

#define FORMAT 1
#define SAMPLE_PERIOD_MS 500
#define ALLOWANCE_MAX 100
#define ALLOWANCE_PERIOD_S 60
#define SLOTS_FOR_TRIPS 2
#define SEARCH_WORDS_PER_STEP 256

void recorder_start(struct recorder *recorder, const struct board *board, const struct clock *clock,
                    uint32_t boot_count)
{
    memset(recorder, 0, sizeof *recorder);
    recorder->clock = clock;
    recorder->boot_count = boot_count;
    recorder->allowance = ALLOWANCE_MAX;
    recorder->state = STATE_BOOT;
    journal_open(&recorder->journal, board, STORE_EVENTS);
}

static bool has_room(const struct recorder *recorder)
{
    return recorder->allowance && recorder->queued < RECORDER_QUEUE - SLOTS_FOR_TRIPS;
}

void recorder_add(struct recorder *recorder, enum event_kind kind, unsigned code, unsigned detail)
{
    const struct clock *clock = recorder->clock;
    const struct event event = { (uint8_t)kind,   (uint8_t)code, (uint16_t)detail, recorder->boot_count,
                                 clock->uptime_s, clock->utc_s,  clock->uptime_ms, clock->utc_ms };
    /* A trip of a connected pack cannot chatter, and is what the recorder is for. */
    const bool vital = kind == EVENT_TRIP && recorder->connected;

    if (vital ? recorder->queued == RECORDER_QUEUE : !has_room(recorder)) {
        recorder->lost = (uint16_t)min32(recorder->lost + 1, UINT16_MAX);
        return;
    }
    if (!vital)
        recorder->allowance--;
    if (kind == EVENT_TRIP)
        recorder->trips_queued++;
    event_encode(&event, recorder->queue[recorder->queued++]);
}

static void take_sample(struct recorder *recorder, const struct pack_report *report, uint32_t now_ms)
{
    if (recorder->trips_queued)
        return;
    /* After a wait for the store, older samples could be taken for recent ones. */
    if (recorder->sample_count && now_ms - recorder->last_sample_ms > EVENT_SAMPLES_MAX * SAMPLE_PERIOD_MS)
        recorder->sample_count = 0;
    if (recorder->sample_count == EVENT_SAMPLES_MAX)
        memmove(recorder->samples, recorder->samples + 1,
                --recorder->sample_count * sizeof *recorder->samples);
    event_sample_encode(report, now_ms, recorder->samples[recorder->sample_count++]);
    recorder->last_sample_ms = now_ms;
}

static void record_faults(struct recorder *recorder, const struct core *core,
                          const struct pack_report *report, uint32_t now_ms)
{
    const uint64_t changed = report->faults ^ recorder->faults;

    /* Trips go first, in case there is no room for all. A fault that is there from the start is not one. */
    for (unsigned pass = 0; pass < 2; pass++) {
        for (unsigned id = 0; id < FAULT_COUNT; id++) {
            if (!(changed & FAULT_BIT(id)))
                continue;
            const bool active = report->faults & FAULT_BIT(id);
            const bool trip = active && fault_table[id].reaction >= REACT_RETRY && recorder->watching;

            if (trip != (pass == 0))
                continue;
            if (trip)
                take_sample(recorder, report, now_ms);
            recorder_add(recorder,
                         trip     ? EVENT_TRIP
                         : active ? EVENT_FAULT
                                  : EVENT_FAULT_CLEARED,
                         id, active ? core_fault_place(core, (enum fault_id)id) : PLACE_NONE);
        }
    }
    recorder->faults = report->faults;
}

void recorder_watch(struct recorder *recorder, const struct core *core, const struct decisions *decisions,
                    uint32_t now_ms)
{
    const struct pack_report *report = &decisions->report;

    if (report->faults != recorder->faults)
        record_faults(recorder, core, report, now_ms);
    if (report->state != recorder->state)
        recorder_add(recorder, EVENT_STATE, report->state, 0);
    recorder->state = report->state;
    recorder->connected = decisions->connected;
    recorder->watching = true;
    if (!period_due(&recorder->sample_period_ms, now_ms, SAMPLE_PERIOD_MS))
        return;
    take_sample(recorder, report, now_ms);
    if (period_due(&recorder->allowance_s, recorder->clock->uptime_s, ALLOWANCE_PERIOD_S))
        recorder->allowance = (uint8_t)min32(recorder->allowance + 1, ALLOWANCE_MAX);
    /* Never with the last of the allowance, or a chatter would leave nothing else on record. */
    if (recorder->lost && has_room(recorder) && recorder->allowance > 1) {
        recorder_add(recorder, EVENT_LOST, 0, recorder->lost);
        recorder->lost = 0;
    }
}

void recorder_write(struct recorder *recorder, bool may_erase)
{
    const bool trip = event_decode(recorder->queue[0]).kind == EVENT_TRIP;
    const unsigned sample_words = trip ? recorder->sample_count * (unsigned)EVENT_SAMPLE_WORDS : 0;
    uint32_t words[EVENT_WORDS_MAX];

    memcpy(words, recorder->queue[0], sizeof recorder->queue[0]);
    memcpy(words + EVENT_WORDS, recorder->samples, sample_words * sizeof *words);
    const enum journal_progress progress =
        journal_write(&recorder->journal, FORMAT, words, EVENT_WORDS + sample_words, may_erase);
    if (progress == JOURNAL_WRITING)
        return;
    recorder->failed = progress == JOURNAL_FAILED;
    if (trip)
        recorder->trips_queued--;
    memmove(recorder->queue, recorder->queue + 1, --recorder->queued * sizeof *recorder->queue);
}

static uint32_t area_words(const struct recorder *recorder)
{
    return (uint32_t)recorder->journal.geometry.sector_words * recorder->journal.geometry.sectors;
}

void event_search_start(struct event_search *search, const struct recorder *recorder, uint32_t after)
{
    search->found = recorder->journal.newest;
    search->after = after;
    search->words_left = area_words(recorder);
    search->erases = recorder->journal.erases;
}

bool event_search_step(struct event_search *search, const struct recorder *recorder)
{
    for (unsigned i = 0; i < SEARCH_WORDS_PER_STEP; i++) {
        if (!search->words_left || search->found.sequence == search->after + 1) {
            search->at = search->found.at;
            return true;
        }
        journal_record_at(&recorder->journal, search->at, search->after, search->found.sequence - 1,
                          &search->found);
        search->at = (search->at + 1) % area_words(recorder);
        search->words_left--;
    }
    return false;
}
