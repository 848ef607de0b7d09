/* The host's date and time, which may be stepped, or not set at all. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/* 2025 began. A host with no clock of its own starts in 1970. */
#define WALL_PLAUSIBLE_MS INT64_C(1735689600000)

static inline int64_t wall_now_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static inline bool wall_clock_is_set(void)
{
    return wall_now_ms() >= WALL_PLAUSIBLE_MS;
}

/* How far local time is ahead of UTC. */
static inline int16_t wall_offset_min(void)
{
    const time_t now = time(NULL);
    struct tm local;

    return (int16_t)(localtime_r(&now, &local) ? local.tm_gmtoff / 60 : 0);
}
