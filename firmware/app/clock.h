/* Time since power-up, and the time of day once somebody has told it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct clock {
    uint32_t uptime_s;
    uint32_t utc_s;             /* since 1970; 0 until it is set */
    uint16_t uptime_ms, utc_ms; /* of that second */
    int16_t utc_offset_min;
    bool kept; /* by the board's battery */
};

void clock_start(struct clock *clock, bool kept, int16_t utc_offset_min);
void clock_advance(struct clock *clock, uint32_t elapsed_ms);
void clock_set(struct clock *clock, uint32_t utc_s, int16_t utc_offset_min);
/* Seconds since 1970 in local time; 0 until it is set. */
uint32_t clock_local_s(const struct clock *clock);
