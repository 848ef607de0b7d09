#include <stdio.h>
#include <string.h>

#include "daemon/bank/combine.h"

enum rule {
    SUM,
    MEAN,
    BY_CAPACITY,
    LEAST,
    MOST,
    ANY, /* a flag that one pack is enough to set, whatever the others know */
};

#define NO_PLACE READING_COUNT

static const struct row {
    enum reading_id id;
    enum rule rule;
    enum reading_id place; /* the text that says where an extreme is */
} rows[] = {
    { READING_VOLTAGE_MV, MEAN, NO_PLACE },
    { READING_CURRENT_MA, SUM, NO_PLACE },
    { READING_TEMPERATURE_MDEGC, MEAN, NO_PLACE },
    { READING_SOC_MPERCENT, BY_CAPACITY, NO_PLACE },
    { READING_SOH_MPERCENT, BY_CAPACITY, NO_PLACE },
    { READING_CHARGE_REQUESTED, ANY, NO_PLACE },
    { READING_BALANCING, ANY, NO_PLACE },
    { READING_CELL_MIN_MV, LEAST, READING_CELL_MIN_ID },
    { READING_CELL_MAX_MV, MOST, READING_CELL_MAX_ID },
    { READING_CELL_TEMPERATURE_MIN_MDEGC, LEAST, READING_CELL_TEMPERATURE_MIN_ID },
    { READING_CELL_TEMPERATURE_MAX_MDEGC, MOST, READING_CELL_TEMPERATURE_MAX_ID },
    { READING_CAPACITY_MAH, SUM, NO_PLACE },
    { READING_REMAINING_MAH, SUM, NO_PLACE },
    { READING_CAPACITY_WH, SUM, NO_PLACE },
    { READING_REMAINING_WH, SUM, NO_PLACE },
    { READING_CYCLES, MOST, NO_PLACE },
    { READING_ISOLATION_OHM, LEAST, NO_PLACE },
};

void combine_set_text(struct telemetry *values, enum reading_id id, const char *name, const char *text,
                      uint64_t now_ms)
{
    const int room = max32(TELEMETRY_TEXT_SIZE - 3 - (int32_t)strlen(text), 4);
    char joined[2 * TELEMETRY_TEXT_SIZE + 8];

    snprintf(joined, sizeof joined, "%.*s%s%s", room, name, text[0] ? ": " : "", text);
    telemetry_set_text(values, id, joined, strlen(joined), now_ms);
}

struct tally {
    int64_t count, unknown, sum;
    double weighted, weights;
    bool weightless;
    const struct bank_member *extreme;
};

static void count_in(struct tally *tally, const struct row *row, const struct bank_member *member)
{
    const int32_t value = member->state->values.number[row->id];
    const int32_t capacity_mah = member->state->values.number[READING_CAPACITY_MAH];

    if (!known(value)) {
        tally->unknown++;
        return;
    }
    const int32_t extreme = tally->extreme ? tally->extreme->state->values.number[row->id] : value;

    if (!tally->extreme || (row->rule == LEAST ? value < extreme : value > extreme))
        tally->extreme = member;
    tally->count++;
    tally->sum += value;
    tally->weighted += (double)value * capacity_mah;
    tally->weights += capacity_mah;
    tally->weightless |= capacity_mah <= 0;
}

static int32_t result_of(const struct tally *tally, const struct row *row)
{
    if (!tally->extreme || (tally->unknown && !(row->rule == ANY && tally->sum)))
        return UNKNOWN;
    if (row->rule == SUM)
        return clamp32(tally->sum, -INT32_MAX, INT32_MAX);
    if (row->rule == BY_CAPACITY && !tally->weightless)
        return (int32_t)(tally->weighted / tally->weights);
    if (row->rule == BY_CAPACITY || row->rule == MEAN)
        return (int32_t)divide_rounded(tally->sum, tally->count);
    return tally->extreme->state->values.number[row->id];
}

void combine_readings(const struct bank_member *members, size_t count, uint32_t chosen, uint64_t now_ms,
                      struct telemetry *values)
{
    for (const struct row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
        struct tally tally = { 0 };

        for (size_t i = 0; i < count; i++)
            if (chosen >> i & 1)
                count_in(&tally, row, &members[i]);
        telemetry_set(values, row->id, result_of(&tally, row), now_ms);
        if (row->place != NO_PLACE && tally.extreme && !tally.unknown)
            combine_set_text(values, row->place, tally.extreme->name,
                             telemetry_text(&tally.extreme->state->values, row->place), now_ms);
    }
}
