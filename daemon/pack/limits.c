#include "daemon/pack/limits.h"

#include <string.h>

#define ADVICE(direction)                                                                                    \
    "the battery gives no " direction " current limit, so inverters are told 0 A; set fallback_" direction   \
    "_a to allow more"

static const struct direction {
    enum reading_id limit, allowed, reason;
    const char *advice;
} directions[2] = {
    { READING_CHARGE_CURRENT_LIMIT_MA, READING_CHARGE_ALLOWED, READING_CHARGE_LIMIT_REASON,
      ADVICE("charge") },
    { READING_DISCHARGE_CURRENT_LIMIT_MA, READING_DISCHARGE_ALLOWED, READING_DISCHARGE_LIMIT_REASON,
      ADVICE("discharge") },
};

void limits_stop_if_silent(struct source_reading *reading, uint64_t created_ms)
{
    struct telemetry *values = reading->values;
    uint64_t expired_ms = values->expired_limits.taken_ms;
    uint64_t now_ms = reading->freshness.now_ms;
    bool limits_lost =
        expired_ms != TELEMETRY_NEVER && !telemetry_known(values, READING_CHARGE_CURRENT_LIMIT_MA);
    bool silent = !values->online && (values->heard_ms != TELEMETRY_NEVER ||
                                      !freshness_holds(&reading->freshness, created_ms, 0));

    values->alarms_reported |= BMS_ALARM_BIT(BMS_ALARM_COMMUNICATION_LOST);
    if (!silent && !limits_lost)
        return;
    values->alarms |= BMS_ALARM_BIT(BMS_ALARM_COMMUNICATION_LOST);
    telemetry_set(values, READING_CHARGE_CURRENT_LIMIT_MA, 0, now_ms);
    telemetry_set(values, READING_DISCHARGE_CURRENT_LIMIT_MA, 0, now_ms);
    if (freshness_holds(&reading->freshness, expired_ms, PACK_VOLTAGE_LIMIT_HOLD_MS))
        telemetry_set(values, READING_CHARGE_VOLTAGE_LIMIT_MV, values->expired_limits.charge_voltage_mv,
                      expired_ms);
}

static void fill_missing(struct source_reading *reading, const struct direction *direction,
                         int32_t fallback_ma)
{
    struct telemetry *values = reading->values;
    const uint64_t now_ms = reading->freshness.now_ms;
    const char *reason = fallback_ma ? "fallback" : "no_reading";

    if (values->number[direction->allowed] == 0) {
        telemetry_set(values, direction->limit, 0, now_ms);
        return;
    }
    telemetry_set_text(values, direction->reason, reason, strlen(reason), now_ms);
    if (fallback_ma)
        telemetry_set(values, direction->limit, fallback_ma, now_ms);
    else if (!reading->advice)
        reading->advice = direction->advice;
}

void limits_fill_missing(struct source_reading *reading)
{
    /* A packgate controller always has both, so one that is missing was lost, and no fallback may hide that.
     */
    if (!limits_given(reading->values) || reading->controller->heard)
        return;
    for (size_t way = 0; way < ARRAY_SIZE(directions); way++)
        if (!telemetry_known(reading->values, directions[way].limit))
            fill_missing(reading, &directions[way], reading->options->fallback_ma[way]);
}

bool limits_given(const struct telemetry *values)
{
    return telemetry_known(values, READING_CHARGE_VOLTAGE_LIMIT_MV) ||
           telemetry_known(values, READING_CHARGE_CURRENT_LIMIT_MA) ||
           telemetry_known(values, READING_DISCHARGE_CURRENT_LIMIT_MA);
}

int32_t limits_for_inverter(const struct telemetry *values, enum reading_id id)
{
    const bool is_current_limit = id == directions[0].limit || id == directions[1].limit;

    return is_current_limit && !telemetry_known(values, id) && limits_given(values) ? 0 : values->number[id];
}
