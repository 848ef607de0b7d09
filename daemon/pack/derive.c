#include "daemon/pack/source.h"

/* Below this the current is mostly the sensor's offset, and the time to go would be noise. */
#define DISCHARGING_MA (-100)

/* The result is as old as the older of its two inputs. */
static void derive(struct telemetry *values, enum reading_id id, enum reading_id a, enum reading_id b,
                   int64_t (*formula)(int64_t a, int64_t b))
{
    if (telemetry_known(values, id) || !telemetry_known(values, a) || !telemetry_known(values, b))
        return;
    telemetry_set(values, id, clamp32(formula(values->number[a], values->number[b]), -INT32_MAX, INT32_MAX),
                  values->taken_ms[a] < values->taken_ms[b] ? values->taken_ms[a] : values->taken_ms[b]);
}

static int64_t watts(int64_t voltage_mv, int64_t current_ma)
{
    return divide_rounded(voltage_mv * current_ma, 1000000);
}

static int64_t difference(int64_t a, int64_t b)
{
    return a - b;
}

static int64_t shortfall(int64_t remaining, int64_t capacity)
{
    return remaining < capacity ? remaining - capacity : 0;
}

static int64_t share(int64_t whole, int64_t mpercent)
{
    return divide_rounded(whole * mpercent, 100000);
}

static int64_t seconds_left(int64_t remaining_mah, int64_t current_ma)
{
    return remaining_mah * 3600 / -current_ma;
}

/* Current may flow only if both the flag and the limit say so, and a GX reads only the limit. */
static void reconcile(struct telemetry *values, enum reading_id limit, enum reading_id allowed)
{
    if (!telemetry_known(values, limit))
        return;
    if (values->number[allowed] == 0)
        values->number[limit] = 0;
    telemetry_permit(values, allowed, values->number[limit] > 0, values->taken_ms[limit]);
}

void pack_derive(struct telemetry *values)
{
    reconcile(values, READING_CHARGE_CURRENT_LIMIT_MA, READING_CHARGE_ALLOWED);
    reconcile(values, READING_DISCHARGE_CURRENT_LIMIT_MA, READING_DISCHARGE_ALLOWED);
    derive(values, READING_POWER_W, READING_VOLTAGE_MV, READING_CURRENT_MA, watts);
    derive(values, READING_CELL_SPREAD_MV, READING_CELL_MAX_MV, READING_CELL_MIN_MV, difference);
    derive(values, READING_REMAINING_MAH, READING_CAPACITY_MAH, READING_SOC_MPERCENT, share);
    derive(values, READING_CONSUMED_MAH, READING_REMAINING_MAH, READING_CAPACITY_MAH, shortfall);
    if (values->number[READING_CURRENT_MA] < DISCHARGING_MA)
        derive(values, READING_TIME_TO_GO_S, READING_REMAINING_MAH, READING_CURRENT_MA, seconds_left);
}
