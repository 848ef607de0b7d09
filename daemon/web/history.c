#include "daemon/web/history.h"

#include "daemon/pack/readings.h"

static const unsigned step_s[HISTORY_SPANS] = {
    [HISTORY_HOUR] = 3600 / HISTORY_SLOTS,
    [HISTORY_DAY] = 24 * 3600 / HISTORY_SLOTS,
};

static const struct {
    enum reading_id id;
    int32_t (*extreme)(int32_t a, int32_t b); /* NULL for the mean */
} series[HISTORY_SERIES] = {
    { READING_SOC_MPERCENT, NULL },
    { READING_POWER_W, NULL },
    { READING_VOLTAGE_MV, NULL },
    { READING_TEMPERATURE_MDEGC, NULL },
    { READING_CELL_MIN_MV, min32 },
    { READING_CELL_MAX_MV, max32 },
    { READING_CELL_TEMPERATURE_MIN_MDEGC, min32 },
    { READING_CELL_TEMPERATURE_MAX_MDEGC, max32 },
};

static void advance(struct history_ring *ring, uint64_t slot)
{
    const uint64_t passed = ring->count ? slot - ring->newest : 1;

    for (uint64_t back = 0; back < passed && back < HISTORY_SLOTS; back++) {
        for (size_t i = 0; i < HISTORY_SERIES; i++) {
            ring->slots[(slot - back) % HISTORY_SLOTS][i] = UNKNOWN;
            ring->sum[i] = ring->samples[i] = 0;
        }
        ring->count += ring->count < HISTORY_SLOTS;
    }
    ring->newest = slot;
}

static void add_sample(struct history_ring *ring, size_t i, int32_t value)
{
    int32_t *kept = &ring->slots[ring->newest % HISTORY_SLOTS][i];

    ring->sum[i] += value;
    ring->samples[i]++;
    if (series[i].extreme && known(*kept))
        *kept = series[i].extreme(*kept, value);
    else
        *kept = (int32_t)(ring->sum[i] / ring->samples[i]);
}

void history_add(struct history *history, const struct telemetry *values, uint64_t now_ms)
{
    for (size_t span = 0; span < HISTORY_SPANS; span++) {
        advance(&history->rings[span], now_ms / 1000 / step_s[span]);
        for (size_t i = 0; i < HISTORY_SERIES; i++)
            if (known(values->number[series[i].id]))
                add_sample(&history->rings[span], i, values->number[series[i].id]);
    }
}

void history_print(const struct history *history, enum history_span span, FILE *out)
{
    const struct history_ring *ring = &history->rings[span];

    fprintf(out, "{\"step_s\":%u,\"series\":{", step_s[span]);
    for (size_t i = 0; i < HISTORY_SERIES; i++) {
        const struct reading_info *info = &reading_table[series[i].id];

        fprintf(out, "%s\"%s\":[", i ? "," : "", info->name);
        for (size_t back = ring->count; back-- > 0;) {
            const int32_t value = ring->slots[(ring->newest - back) % HISTORY_SLOTS][i];
            char text[READING_FORMAT_SIZE] = "null";

            if (known(value))
                reading_format(info->unit, value, text);
            fprintf(out, "%s%s", text, back ? "," : "");
        }
        fputc(']', out);
    }
    fputs("}}", out);
}
