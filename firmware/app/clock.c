#include "firmware/app/clock.h"

#include "firmware/hal.h"

void clock_start(struct clock *clock, bool kept, int16_t utc_offset_min)
{
    *clock = (struct clock){ .kept = kept, .utc_offset_min = utc_offset_min };
    if (!kept || !hal_clock_get(&clock->utc_s))
        clock->utc_s = 0;
}

static uint32_t whole_seconds(uint16_t *fraction_ms, uint32_t elapsed_ms)
{
    const uint32_t total_ms = *fraction_ms + elapsed_ms;

    *fraction_ms = (uint16_t)(total_ms % 1000);
    return total_ms / 1000;
}

void clock_advance(struct clock *clock, uint32_t elapsed_ms)
{
    clock->uptime_s += whole_seconds(&clock->uptime_ms, elapsed_ms);
    if (clock->utc_s)
        clock->utc_s += whole_seconds(&clock->utc_ms, elapsed_ms);
}

void clock_set(struct clock *clock, uint32_t utc_s, int16_t utc_offset_min)
{
    clock->utc_s = utc_s;
    clock->utc_ms = 0;
    clock->utc_offset_min = utc_offset_min;
    if (clock->kept)
        hal_clock_set(utc_s);
}

uint32_t clock_local_s(const struct clock *clock)
{
    return clock->utc_s ? clock->utc_s + (uint32_t)(clock->utc_offset_min * 60) : 0;
}
