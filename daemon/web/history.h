/* A pack's last hour and last day, in fixed memory. No I/O and no clock. Start it as zeros. */
#pragma once

#include <stdio.h>

#include "common/telemetry.h"

#define HISTORY_SLOTS 720
#define HISTORY_SERIES 8

enum history_span {
    HISTORY_HOUR,
    HISTORY_DAY,
    HISTORY_SPANS,
};

struct history_ring {
    uint64_t newest; /* the time over the ring's step; that slot is still being filled */
    size_t count;
    int64_t sum[HISTORY_SERIES];
    int32_t samples[HISTORY_SERIES];
    int32_t slots[HISTORY_SLOTS][HISTORY_SERIES];
};

struct history {
    struct history_ring rings[HISTORY_SPANS];
};

/* A slot keeps the extreme of a lowest or highest reading, so that a short excursion shows, and otherwise the
 * mean. One in which nothing was known stays unknown. */
void history_add(struct history *history, const struct telemetry *values, uint64_t now_ms);

/* { "step_s", "series": { READING: [oldest, ..., newest] } }. Printed directly: as cJSON it would take 400
 * kB. */
void history_print(const struct history *history, enum history_span span, FILE *out);
