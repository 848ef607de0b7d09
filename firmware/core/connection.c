#include "firmware/core/connection.h"

/* What stands between the demand and a current: its cause and state, or NO_CAUSE and the demand's state. */
struct path {
    uint8_t cause;
    enum pack_state state;
};

static struct path path_of(const struct core *core, const struct demand *demand,
                           const struct verdict *verdict, const struct decisions *last)
{
    const struct contactors *contactors = &core->contactors;

    if (contactors->phase >= CONTACTORS_UNLOADING)
        return (struct path){ CAUSE_NOT_REQUESTED, STATE_UNLOADING };
    if (contactors->phase == CONTACTORS_CLOSED || !demand->in_use)
        return (struct path){ NO_CAUSE, demand->state };
    if (contactors->phase != CONTACTORS_OPEN)
        return (struct path){ CAUSE_PRECHARGING, STATE_PRECHARGE };
    if (!demand->close && (verdict->no_close == NO_CAUSE || output_on(last, OUTPUT_CHARGE_ENABLE)))
        return (struct path){ NO_CAUSE, demand->state };
    if (verdict->no_close != NO_CAUSE)
        return (struct path){ verdict->no_close, STATE_READY };
    if (contactors->failed)
        return (struct path){ CAUSE_FAULT(contactors->failure), STATE_FAULT };
    return (struct path){ CAUSE_STARTING, STATE_READY };
}

static struct cap gated(struct cap limit, uint8_t demand_cause, uint8_t path_cause)
{
    if (demand_cause != NO_CAUSE)
        return (struct cap){ 0, demand_cause };
    return path_cause != NO_CAUSE ? (struct cap){ 0, path_cause } : limit;
}

static void write_enables(const struct core *core, const struct cycle *cycle, const struct demand *demand,
                          struct path path, struct decisions *decisions)
{
    const struct limiter *limiter = &core->limiter;
    const bool whole = path.cause == NO_CAUSE;
    /* The enables ignore the voltage taper, which touches zero and comes back, so that no relay chatters. */
    const bool charge = whole && demand->no_charge == NO_CAUSE && limiter->charge.untapered_ma > 0 &&
                        charging_done(&core->charging) == NO_CAUSE && demand->state != STATE_DRIVE;

    output_set(decisions, OUTPUT_CHARGE_ENABLE, charge);
    output_set(decisions, OUTPUT_DISCHARGE_ENABLE,
               whole && demand->no_discharge == NO_CAUSE && limiter->discharge.untapered_ma > 0);
    output_set(decisions, OUTPUT_PILOT_READY, charge && input_on(cycle, INPUT_AC_PRESENT));
    /* Not while waiting for the first readings, or every restart would send somebody to reset the breaker. */
    output_set(decisions, OUTPUT_TRIP,
               cycle->settings->disconnect == DISCONNECT_SHUNT_TRIP && !demand->in_use &&
                   core->contactors.phase == CONTACTORS_OPEN && demand->state != STATE_BOOT);
}

static struct allowance allowance_now(const struct core *core, const struct settings *settings,
                                      const struct decisions *last)
{
    const struct limits *sent = &last->report.limits;
    const bool on_charger = last->report.state == STATE_CHARGE;
    const bool load_hears = settings->inverter != INVERTER_NONE;
    const bool charger_hears = settings->charger != CHARGER_RELAY || (load_hears && !on_charger);
    struct allowance allowance = { sent->charge_ma, sent->discharge_ma };

    /* Precharge has a current of its own, and its own checks. */
    if (core->contactors.phase < CONTACTORS_CLOSED && !on_charger)
        return (struct allowance){ UNKNOWN, UNKNOWN };
    /* What is only switched on and off cannot follow the voltage taper. Its enable stops it in time. */
    if (!charger_hears && output_on(last, OUTPUT_CHARGE_ENABLE))
        allowance.charge_ma = core->limiter.charge.untapered_ma;
    if (!load_hears && output_on(last, OUTPUT_DISCHARGE_ENABLE))
        allowance.discharge_ma = core->limiter.discharge.untapered_ma;
    /* A vehicle's 12 V converter and heater run while it charges. */
    if (on_charger)
        allowance.discharge_ma = core->limiter.discharge.untapered_ma;
    return allowance;
}

/* An obedient charger is seconds behind a falling limit, and so above it for the whole of a taper. */
static void follow_down(int32_t *recent_ma, int32_t allowed_ma, const struct cycle *cycle)
{
    const int32_t time_constant_cycles = cycle->settings->limit_grace_s * 1000 / 2 / CYCLE_MS;

    if (known(allowed_ma) && *recent_ma > allowed_ma)
        *recent_ma -= (*recent_ma - allowed_ma - 1) / time_constant_cycles + 1;
    else
        *recent_ma = allowed_ma;
}

void connection_step(struct core *core, const struct cycle *cycle, const struct verdict *verdict, bool reset,
                     struct decisions *decisions)
{
    const struct circumstances circumstances = {
        .verdict = *verdict,
        .connected = decisions->connected,
        .closed = core->contactors.phase >= CONTACTORS_CLOSING,
        .charged = charging_done(&core->charging),
        .reset = reset,
    };
    const struct demand demand = demand_step(&core->recovery, cycle, &circumstances);
    const struct contactor_orders orders = {
        .close = demand.close,
        .may_start = verdict->no_close == NO_CAUSE,
        .connected = decisions->connected,
        .reset = reset,
        .reaction = verdict->reaction,
    };

    contactors_step(&core->contactors, cycle, &orders);

    const struct path path = path_of(core, &demand, verdict, decisions);
    const struct cap charge = gated(core->limiter.charge.limit, demand.no_charge, path.cause);
    const struct cap discharge = gated(core->limiter.discharge.limit, demand.no_discharge, path.cause);

    contactors_write(&core->contactors, cycle->settings, decisions);
    write_enables(core, cycle, &demand, path, decisions);
    decisions->connected =
        core->contactors.phase != CONTACTORS_OPEN || output_on(decisions, OUTPUT_CHARGE_ENABLE);
    decisions->report.state = (uint8_t)path.state;
    limits_write(&decisions->report.limits, charge, discharge);

    const struct allowance allowance = allowance_now(core, cycle->settings, decisions);

    follow_down(&core->allowance.charge_ma, allowance.charge_ma, cycle);
    follow_down(&core->allowance.discharge_ma, allowance.discharge_ma, cycle);
}
