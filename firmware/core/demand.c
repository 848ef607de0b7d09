#include "firmware/core/demand.h"

#define FIRST_WAIT_MS (60 * 1000)
#define TRIAL_MS (2 * 60 * 1000)
#define LATER_WAIT_MS (15 * 60 * 1000)
/* Above a sensor's offset. */
#define CHARGING_MA 700

bool vehicle_at_rest(const struct cycle *cycle)
{
    const uint32_t in_use = cycle->settings->mode == MODE_EV
                                ? ROLE_BIT(INPUT_KEY) | ROLE_BIT(INPUT_AC_PRESENT)
                                : ROLE_BIT(INPUT_RUN) | ROLE_BIT(INPUT_CHARGING);

    return cycle->settings->mode != MODE_ESS && !(cycle->measurements->inputs & in_use);
}

static void recovery_step(struct recovery *recovery, const struct cycle *cycle,
                          const struct circumstances *now)
{
    const bool empty = now->verdict.no_discharge == CAUSE_FAULT(FAULT_CELL_UNDERVOLTAGE);
    const bool unfed = empty && now->connected && cycle->pack->current_ma.median < CHARGING_MA;

    recovery->wait_ms = (uint32_t)clamp32((int64_t)recovery->wait_ms - cycle->elapsed_ms, 0, INT32_MAX);
    if (empty && !recovery->empty && now->connected)
        recovery->wait_ms = FIRST_WAIT_MS;
    if (time_while(&recovery->trial_ms, unfed, cycle) >= TRIAL_MS)
        recovery->wait_ms = LATER_WAIT_MS;
    /* Somebody is there, and has probably brought a charger. */
    if (now->reset || (cycle->settings->mode == MODE_EV && !input_on(cycle, INPUT_AC_PRESENT)))
        recovery->wait_ms = 0;
    if (!empty)
        recovery->wait_ms = 0;
    recovery->empty = empty;
}

static struct demand idle(enum pack_state state, uint8_t cause)
{
    return (struct demand){ .state = state, .no_charge = cause, .no_discharge = cause };
}

static struct demand ev_demand(const struct cycle *cycle, const struct circumstances *now)
{
    const struct settings *settings = cycle->settings;
    const struct verdict *verdict = &now->verdict;

    /* The plug wins over the key, so that nobody drives off with the cable in. */
    if (input_on(cycle, INPUT_AC_PRESENT)) {
        const uint8_t no_charge = verdict->no_charge != NO_CAUSE ? verdict->no_charge : now->charged;
        const bool charge = no_charge == NO_CAUSE;

        return (struct demand){
            .state = charge ? STATE_CHARGE : STATE_READY,
            .in_use = charge,
            .close = charge && settings->charger_connection == CHARGER_BEHIND_CONTACTORS,
            .no_charge = no_charge,
            .no_discharge = CAUSE_PLUGGED_IN,
        };
    }
    if (verdict->reaction == REACT_CHARGE_ONLY)
        return idle(STATE_FAULT, verdict->no_discharge);
    if (!input_on(cycle, INPUT_KEY))
        return idle(STATE_READY, CAUSE_NOT_REQUESTED);
    if (!now->closed && cycle->pack->cell_low.value <= settings->cell_discharge_mv)
        return idle(STATE_READY, CAUSE_CELL_LOW);
    return (struct demand){ STATE_DRIVE, true, true, verdict->no_charge, verdict->no_discharge };
}

static struct demand ess_demand(const struct cycle *cycle, const struct verdict *verdict)
{
    if (cycle->settings->ess_start == START_ENABLE && !input_on(cycle, INPUT_ENABLE) &&
        !cycle->requests->enable)
        return idle(STATE_READY, CAUSE_NOT_REQUESTED);
    return (struct demand){ STATE_RUNNING, true, true, verdict->no_charge, verdict->no_discharge };
}

struct demand demand_step(struct recovery *recovery, const struct cycle *cycle,
                          const struct circumstances *now)
{
    const struct verdict *verdict = &now->verdict;

    recovery_step(recovery, cycle, now);
    if (verdict->reaction >= REACT_UNLOAD)
        return idle(STATE_FAULT, verdict->no_charge);
    if (recovery->wait_ms > 0)
        return idle(STATE_FAULT, CAUSE_FAULT(FAULT_CELL_UNDERVOLTAGE));
    if (cycle->requests->stop)
        return idle(STATE_STOPPED, CAUSE_REMOTE);
    /* A connected pack rides out a gap in its readings, with zero limits, until that becomes a fault. */
    if (!cycle->pack->complete && !now->connected)
        return idle(STATE_BOOT, CAUSE_STARTING);
    return cycle->settings->mode == MODE_EV ? ev_demand(cycle, now) : ess_demand(cycle, verdict);
}
