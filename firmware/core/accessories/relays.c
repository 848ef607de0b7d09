#include "firmware/core/accessories/relays.h"

#define DAY_MILLIHOURS 24000
#define BIT(name) FAULT_BIT(FAULT_##name)

enum answer {
    ANSWER_OFF,
    ANSWER_ON,
    ANSWER_KEEP, /* between the two levels */
    ANSWER_UNKNOWN
};

/* Bit n: day n, where Monday is 1. Any other digit shows as well. */
static uint32_t day_bits(int32_t digits)
{
    uint32_t bits = 0;

    for (; digits > 0; digits /= 10)
        bits |= UINT32_C(1) << digits % 10;
    return bits;
}

static enum answer by_time(const struct relay_settings *relay, const struct requests *requests)
{
    if (!known(requests->local_day))
        return ANSWER_UNKNOWN;

    /* A span that passes midnight belongs to the day on which it began. */
    const int32_t since_on = requests->local_second * 5 / 18 - relay->on_milli;
    const int32_t day = requests->local_day - (since_on < 0);
    const int32_t span = relay->off_milli - relay->on_milli;
    const int32_t weekday = (day + 3) % 7 + 1; /* 1970 began on a Thursday */

    return day_bits(relay->days) >> weekday & 1 &&
           (since_on < 0 ? since_on + DAY_MILLIHOURS : since_on) < (span > 0 ? span : span + DAY_MILLIHOURS);
}

static bool any_fault(uint64_t faults, bool warning)
{
    for (const struct fault *fault = fault_table; faults && fault < fault_table + FAULT_COUNT; fault++) {
        if (faults & 1 && (fault->reaction == REACT_WARN) == warning)
            return true;
        faults >>= 1;
    }
    return false;
}

static bool holds(int32_t condition, const struct cycle *cycle, const struct decisions *decisions)
{
    static const uint64_t faults_from_cell_high[] = {
        BIT(CELL_OVERVOLTAGE) | BIT(CELL_VOLTAGE_HIGH),
        BIT(CELL_UNDERVOLTAGE) | BIT(CELL_VOLTAGE_LOW),
        BIT(OVERTEMPERATURE) | BIT(CHARGE_OVERTEMPERATURE) | BIT(TEMPERATURE_HIGH),
        BIT(UNDERTEMPERATURE) | BIT(CHARGE_UNDERTEMPERATURE) | BIT(TEMPERATURE_LOW),
        BIT(MODULE_SILENT) | BIT(MODULE_FRAME_MISSING) | BIT(CELL_COUNT),
        BIT(ISOLATION_FAULT) | BIT(ISOLATION_LOW),
    };
    const struct pack_report *report = &decisions->report;

    switch (condition) {
    case WHEN_NEVER:
        return false;
    case WHEN_EXTERNAL:
    case WHEN_NOT_EXTERNAL:
        return input_on(cycle, INPUT_EXTERNAL) == (condition == WHEN_EXTERNAL);
    case WHEN_CHARGE_ALLOWED:
    case WHEN_CHARGE_BLOCKED:
        return (report->limits.charge_ma > 0) == (condition == WHEN_CHARGE_ALLOWED);
    case WHEN_DISCHARGE_ALLOWED:
    case WHEN_DISCHARGE_BLOCKED:
        return (report->limits.discharge_ma > 0) == (condition == WHEN_DISCHARGE_ALLOWED);
    case WHEN_CONNECTED:
        return decisions->connected;
    case WHEN_PLUGGED_IN:
        return input_on(cycle, INPUT_AC_PRESENT) || input_on(cycle, INPUT_CHARGING);
    case WHEN_BALANCING:
        return report->cells_bleeding > 0;
    case WHEN_FAULT:
    case WHEN_WARNING:
        return any_fault(report->faults, condition == WHEN_WARNING);
    default:
        return report->faults & faults_from_cell_high[condition - WHEN_CELL_HIGH];
    }
}

static enum answer by_logic(const struct relay_settings *relay, const struct cycle *cycle,
                            const struct decisions *decisions)
{
    const uint8_t state = decisions->report.state;

    /* Before the first readings, the absence of a fault proves nothing. */
    if (state == STATE_UNCONFIGURED || state == STATE_BOOT || state == STATE_INIT)
        return ANSWER_UNKNOWN;
    for (size_t i = 0; i < ARRAY_SIZE(relay->conditions); i++)
        if (holds(relay->conditions[i], cycle, decisions))
            return ANSWER_ON;
    return ANSWER_OFF;
}

static int32_t scaled(int32_t value, int32_t factor)
{
    return known(value) ? clamp32((int64_t)value * factor, -INT32_MAX, INT32_MAX) : UNKNOWN;
}

/* In thousandths of the unit in the source's name. */
static int32_t reading_milli(int32_t source, const struct pack_report *report)
{
    switch (source) {
    case RELAY_SOC:
        return scaled(report->soc_cpct, 10);
    case RELAY_VOLTAGE:
        return report->voltage_mv;
    case RELAY_CURRENT:
        return report->current_ma;
    case RELAY_POWER:
        return known(report->voltage_mv) && known(report->current_ma)
                   ? (int32_t)((int64_t)report->voltage_mv * report->current_ma / 1000000)
                   : UNKNOWN;
    case RELAY_CELL_MIN:
        return report->cell_min_mv;
    case RELAY_CELL_MAX:
        return report->cell_max_mv;
    case RELAY_SPREAD:
        return known(report->cell_min_mv) && known(report->cell_max_mv)
                   ? report->cell_max_mv - report->cell_min_mv
                   : UNKNOWN;
    case RELAY_COLDEST:
        return scaled(report->temperature_min_dc, 100);
    case RELAY_HOTTEST:
        return scaled(report->temperature_max_dc, 100);
    case RELAY_ISOLATION:
        return scaled(report->isolation_kohm, 1000);
    default:
        return report->supply_mv;
    }
}

static enum answer by_reading(const struct relay_settings *relay, const struct pack_report *report)
{
    const int32_t value = reading_milli(relay->source, report);
    const bool on_is_high = relay->on_milli > relay->off_milli;

    if (!known(value))
        return ANSWER_UNKNOWN;
    if (value >= max32(relay->on_milli, relay->off_milli))
        return on_is_high;
    if (value <= min32(relay->on_milli, relay->off_milli))
        return !on_is_high;
    return ANSWER_KEEP;
}

void relays_step(struct relays *relays, const struct cycle *cycle, struct decisions *decisions)
{
    for (unsigned i = 0; i < RELAY_COUNT; i++) {
        const struct relay_settings *relay = &cycle->settings->relays[i];
        enum answer answer = ANSWER_UNKNOWN;

        if (relay->source == RELAY_TIME)
            answer = by_time(relay, cycle->requests);
        else if (relay->source == RELAY_LOGIC)
            answer = by_logic(relay, cycle, decisions);
        else if (relay->source != RELAY_UNUSED)
            answer = by_reading(relay, &decisions->report);

        if (answer != ANSWER_KEEP)
            relays->on[i] = answer == (relay->invert ? ANSWER_OFF : ANSWER_ON);
        output_set(decisions, (enum output_role)(OUTPUT_RELAY1 + i), relays->on[i]);
    }
}

struct refusal relays_check(const struct settings *settings)
{
    for (size_t i = 0; i < RELAY_COUNT; i++) {
        const struct relay_settings *relay = &settings->relays[i];
        const size_t row = i * (sizeof *relay / sizeof(int32_t));
        const struct setting *source = SETTING(relays[0].source) + row;
        const struct setting *on = SETTING(relays[0].on_milli) + row;
        const struct setting *off = SETTING(relays[0].off_milli) + row;

        if (day_bits(relay->days) & ~UINT32_C(0xFE))
            return refuse(REFUSAL_OUT_OF_RANGE, SETTING(relays[0].days) + row, NULL);
        if (relay->source == RELAY_TIME && (relay->on_milli < 0 || relay->on_milli >= DAY_MILLIHOURS))
            return refuse(REFUSAL_CONFLICT, on, source);
        if (relay->source == RELAY_TIME && (relay->off_milli < 0 || relay->off_milli > DAY_MILLIHOURS))
            return refuse(REFUSAL_CONFLICT, off, source);
        /* With no gap between its levels, a relay would chatter. */
        if (relay->source > RELAY_LOGIC && relay->on_milli == relay->off_milli)
            return refuse(REFUSAL_NOT_BELOW, off, on);
    }
    return ACCEPTED;
}
