#include "firmware/core/modes/evcc.h"

#define INIT_MS 1600
#define STANDBY_MS 4000
#define EVCC_BOOT_MS 4000 /* its signals mean nothing until then */
#define WAKE_TIMEOUT_MS 40000
#define UNPLUGGED_MS 2000
#define POST_CHARGE_MS 20000
#define SUPPLY_LOW_MS 2000

static bool cell_reaches(const struct pack_report *report, int32_t level_mv)
{
    return known(report->cell_max_mv) && report->cell_max_mv >= level_mv;
}

static bool may_charge(const struct settings *settings, const struct pack_report *report)
{
    return report->limits.charge_ma > 0 && !cell_reaches(report, settings->cell_charge_mv);
}

static uint8_t after_standby(const struct evcc *evcc, const struct cycle *cycle,
                             const struct pack_report *report)
{
    const struct settings *settings = cycle->settings;

    if (input_on(cycle, INPUT_RUN))
        return STATE_RUN;
    if (input_on(cycle, INPUT_CHARGING))
        return STATE_CHARGING;
    /* In storage, the taper serves as the hysteresis. */
    if (evcc->state_ms >= STANDBY_MS && may_charge(settings, report) &&
        report->limits.charge_cause != CAUSE_STORAGE &&
        !cell_reaches(report, settings->cell_charge_mv - settings->charge_hysteresis_mv))
        return STATE_PRE_CHARGE;
    return STATE_STANDBY;
}

static uint8_t after_pre_charge(const struct evcc *evcc, const struct cycle *cycle)
{
    if (input_on(cycle, INPUT_RUN) || evcc->state_ms > WAKE_TIMEOUT_MS)
        return STATE_STANDBY;
    if (evcc->state_ms < EVCC_BOOT_MS)
        return STATE_PRE_CHARGE;
    if (input_on(cycle, INPUT_EVSE_DISCONNECTED))
        return STATE_STANDBY;
    return input_on(cycle, INPUT_CHARGING) ? STATE_CHARGING : STATE_PRE_CHARGE;
}

static uint8_t next_state(const struct evcc *evcc, const struct cycle *cycle,
                          const struct pack_report *report)
{
    const struct settings *settings = cycle->settings;

    switch (evcc->state) {
    case STATE_INIT:
        return evcc->state_ms >= INIT_MS && report->limits.charge_cause != CAUSE_STARTING ? STATE_STANDBY
                                                                                          : STATE_INIT;
    case STATE_STANDBY:
        return after_standby(evcc, cycle, report);
    case STATE_RUN:
        return input_on(cycle, INPUT_RUN) ? STATE_RUN : STATE_STANDBY;
    case STATE_PRE_CHARGE:
        return after_pre_charge(evcc, cycle);
    case STATE_CHARGING:
    case STATE_TOP_BALANCING:
        /* An EVCC that ignores the open loop loses its power. */
        if (evcc->ending_ms >= UNPLUGGED_MS)
            return STATE_POST_CHARGE;
        return cell_reaches(report, settings->cell_charge_mv - settings->top_balance_gap_mv)
                   ? STATE_TOP_BALANCING
                   : evcc->state;
    case STATE_POST_CHARGE:
        return evcc->state_ms >= POST_CHARGE_MS && !input_on(cycle, INPUT_CHARGING) ? STATE_STANDBY
                                                                                    : STATE_POST_CHARGE;
    default:
        return STATE_INIT;
    }
}

static uint8_t pump_level(const struct settings *settings, int32_t hottest_dc)
{
    if (!known(hottest_dc))
        return UINT8_MAX;
    /* In hundredths of a step, so that the floor's fraction is not lost. */
    return (uint8_t)(interpolate(hottest_dc, settings->pump_low_dc, settings->pump_floor_percent * UINT8_MAX,
                                 settings->pump_high_dc, 100 * UINT8_MAX) /
                     100);
}

/* Whether the 12 V battery of a parked vehicle is being topped up. */
static bool upkeep_step(struct evcc *evcc, const struct cycle *cycle, const struct pack_report *report,
                        bool parked)
{
    const bool low = known(report->supply_mv) && report->supply_mv < cycle->settings->dcdc_start_mv;

    evcc->upkeep_left_ms -=
        cycle->elapsed_ms < evcc->upkeep_left_ms ? cycle->elapsed_ms : evcc->upkeep_left_ms;
    if (time_while(&evcc->supply_low_ms, parked && low && !evcc->upkeep_left_ms, cycle) >= SUPPLY_LOW_MS)
        evcc->upkeep_left_ms = (uint32_t)cycle->settings->dcdc_run_s * 1000;
    return parked && evcc->upkeep_left_ms;
}

/* The converter must not drain an empty or faulty pack. A flat 12 V battery is the very reason to run it. */
static bool may_feed_dcdc(const struct settings *settings, const struct pack_report *report)
{
    uint64_t faults = report->faults & ~FAULT_BIT(FAULT_SUPPLY_LOW);

    if (report->limits.discharge_ma > 0)
        return true;
    if (report->limits.discharge_cause != CAUSE_FAULT(FAULT_SUPPLY_LOW))
        return false;
    for (const struct fault *fault = fault_table; faults; fault++, faults >>= 1)
        if (faults & 1 && fault->reaction >= REACT_NO_DISCHARGE)
            return false;
    return known(report->cell_min_mv) && report->cell_min_mv > settings->cell_discharge_mv;
}

static bool loop_closed(const struct evcc *evcc, const struct cycle *cycle, const struct pack_report *report)
{
    const bool charge = may_charge(cycle->settings, report);

    if (evcc->state == STATE_INIT || evcc->state == STATE_POST_CHARGE)
        return false;
    if (evcc->state != STATE_RUN)
        return charge && !evcc->stopped;
    /* The EVCC has power while driving, so it can charge here too. A full pack takes no regeneration. */
    return report->limits.discharge_ma > 0 && !cell_reaches(report, cycle->settings->cell_charge_mv) &&
           !evcc->stopped;
}

static void choose_balancing(struct evcc *evcc, const struct cycle *cycle, const struct pack_report *report)
{
    const struct settings *settings = cycle->settings;
    const bool precise = cell_reaches(report, settings->balance_min_mv + 1);

    /* The way to STATE_RUN leads through one cycle of standby. */
    evcc->may_balance = evcc->state != STATE_INIT && evcc->state != STATE_RUN &&
                        !(evcc->state == STATE_STANDBY && input_on(cycle, INPUT_RUN));
    evcc->balance_min_mv = precise ? settings->balance_min_mv : settings->rough_balance_min_mv;
    evcc->balance_gap_mv = precise ? settings->balance_gap_mv : settings->rough_balance_gap_mv;
}

static bool is_charging(uint8_t state)
{
    return state == STATE_CHARGING || state == STATE_TOP_BALANCING;
}

static void advance(struct evcc *evcc, const struct cycle *cycle, const struct pack_report *report)
{
    const bool charger_on = input_on(cycle, INPUT_CHARGING);
    const bool unplugged = input_on(cycle, INPUT_EVSE_DISCONNECTED) || !charger_on;

    time_while(&evcc->state_ms, true, cycle);
    time_while(&evcc->ending_ms, is_charging(evcc->state) && (unplugged || evcc->stopped), cycle);

    const uint8_t state = next_state(evcc, cycle, report);

    if (state != evcc->state)
        evcc->state_ms = 0;
    evcc->state = state;

    const bool could_charge = state == STATE_RUN || state == STATE_PRE_CHARGE;

    /* A cell relaxes as soon as the charger stops, so without this memory the loop would chatter. */
    if (is_charging(state) || (could_charge && charger_on))
        evcc->stopped |= !may_charge(cycle->settings, report);
    else
        evcc->stopped &= could_charge && !input_on(cycle, INPUT_EVSE_DISCONNECTED);
}

void evcc_step(struct evcc *evcc, const struct cycle *cycle, struct decisions *decisions)
{
    const struct settings *settings = cycle->settings;
    struct pack_report *report = &decisions->report;

    if (cycle->requests->stop && report->limits.charge_cause != CAUSE_STARTING) {
        report->limits.charge_ma = report->limits.discharge_ma = 0;
        report->limits.charge_cause = report->limits.discharge_cause = CAUSE_REMOTE;
    }
    advance(evcc, cycle, report);
    choose_balancing(evcc, cycle, report);

    const uint8_t state = evcc->state;
    const bool parked = state == STATE_STANDBY || state == STATE_PRE_CHARGE;
    const bool in_use = state == STATE_RUN || is_charging(state);
    const bool loop = loop_closed(evcc, cycle, report);
    /* A moving vehicle keeps its lights and brakes, whatever the pack's state. */
    const bool dcdc = (upkeep_step(evcc, cycle, report, parked) && may_feed_dcdc(settings, report)) ||
                      state == STATE_RUN || state == STATE_CHARGING;

    report->state = state;
    /* Even with the loop open: a restart or a change of wiring would stop the DC-DC converter on the road. */
    decisions->connected = in_use;
    output_set(decisions, OUTPUT_EVCC_LOOP, loop);
    output_set(decisions, OUTPUT_EVCC_POWER, in_use || state == STATE_PRE_CHARGE);
    output_set(decisions, OUTPUT_DCDC, dcdc);
    decisions->outputs[OUTPUT_PUMP] =
        in_use || state == STATE_POST_CHARGE ? pump_level(settings, report->temperature_max_dc) : 0;
}
