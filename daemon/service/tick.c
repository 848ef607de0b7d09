#include "daemon/service/tick.h"

bool tick_due(const struct tick *tick, uint64_t now_ms)
{
    return now_ms >= tick->earliest_ms;
}

void tick_done(struct tick *tick, uint64_t now_ms)
{
    tick->done_ms = now_ms;
    tick->earliest_ms += TICK_MS;
    if (tick->earliest_ms < now_ms + TICK_LEAST_MS)
        tick->earliest_ms = now_ms + TICK_LEAST_MS;
    tick->latest_ms = now_ms + (tick->frames_came ? TICK_MOST_MS : TICK_MS);
    tick->frames_came = false;
}

void tick_stop_waiting(struct tick *tick)
{
    tick->latest_ms = tick->done_ms + TICK_MS;
}
