/* When the daemon's periodic work is due. No I/O and no clock.
 *
 * Everything periodic shares one tick a second. Frames that come near that moment take the tick along, which
 * saves it a wake-up of its own. If frames came but missed it, it waits a little longer each time, and so
 * drifts until it meets a battery's burst. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define TICK_MS 1000
/* The least and the most between two ticks. On average they are never closer than TICK_MS. */
#define TICK_LEAST_MS 950
#define TICK_MOST_MS 1100

/* Starts as zeros, and is then due. */
struct tick {
    uint64_t done_ms, earliest_ms, latest_ms;
    bool frames_came;
};

/* Whether a wake-up at this moment should take the tick. */
bool tick_due(const struct tick *tick, uint64_t now_ms);
void tick_done(struct tick *tick, uint64_t now_ms);

/* A reading has grown old, and publishing that may not wait for frames. */
void tick_stop_waiting(struct tick *tick);
