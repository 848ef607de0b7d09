#include "firmware/core/core.h"

#include <string.h>

#include "firmware/core/accessories/gauges.h"
#include "firmware/core/accessories/thermostats.h"
#include "firmware/core/connection.h"
#include "firmware/core/report.h"

#define LONGEST_STEP_MS 60000

/* Bleeding is safe with these, and helps: they say that the cells are uneven, not that the readings are
 * wrong. */
#define BALANCING_HELPS                                                                                      \
    (FAULT_BIT(FAULT_CELL_OVERVOLTAGE) | FAULT_BIT(FAULT_CELL_SPREAD) | FAULT_BIT(FAULT_CHARGE_LIMIT_IGNORED))

static uint64_t joined(const uint32_t words[2])
{
    return (words[0] | (uint64_t)words[1] << 32) & (UINT64_MAX >> (64 - FAULT_COUNT));
}

static struct soc_retained nothing_kept(void)
{
    int32_t words[sizeof(struct soc_retained) / sizeof(int32_t)];
    struct soc_retained kept;

    for (size_t i = 0; i < ARRAY_SIZE(words); i++)
        words[i] = UNKNOWN;
    memcpy(&kept, words, sizeof kept);
    return kept;
}

void core_start(struct core *core, const struct settings *settings, const struct core_retained *retained)
{
    memset(core, 0, sizeof *core);
    core->allowance = (struct allowance){ UNKNOWN, UNKNOWN };
    if (retained) {
        core->protection.latched_hard = joined(retained->latched_hard);
        core->protection.latched = joined(retained->latched) | core->protection.latched_hard;
        core->protection.active = core->protection.latched;
        core->charging.since_full_h = max32(retained->since_full_h, 0);
    }
    core->configured = settings != NULL;
    if (settings)
        soc_start(&core->soc, settings, retained ? &retained->soc : NULL);
    else
        core->kept_soc = retained ? retained->soc : nothing_kept();
}

void core_retain(const struct core *core, struct core_retained *ret_retained)
{
    const struct protection *protection = &core->protection;

    *ret_retained = (struct core_retained){
        .latched = { (uint32_t)protection->latched, (uint32_t)(protection->latched >> 32) },
        .latched_hard = { (uint32_t)protection->latched_hard, (uint32_t)(protection->latched_hard >> 32) },
        .since_full_h = core->charging.since_full_h,
        .soc = core->kept_soc,
    };
    if (core->configured)
        soc_retain(&core->soc, &ret_retained->soc);
}

uint16_t core_fault_place(const struct core *core, enum fault_id fault)
{
    return core->protection.places[fault];
}

static void find_raised(struct findings *findings, const struct measurements *measurements)
{
    findings_clear(findings);
    for (uint64_t left = measurements->raised; left;) {
        const enum fault_id fault = next_fault(&left);

        findings_add(findings, fault, EVIDENCE_PRESENT, measurements->raised_places[fault]);
    }
}

static void step_unconfigured(struct core *core, const struct measurements *measurements,
                              struct decisions *decisions)
{
    uint64_t about_settings =
        measurements->raised & (FAULT_BIT(FAULT_SETTINGS_UNREADABLE) | FAULT_BIT(FAULT_SETTINGS_INVALID));
    const enum fault_id cause = about_settings ? next_fault(&about_settings) : FAULT_UNCONFIGURED;
    struct pack_report *report = &decisions->report;

    core->protection.active = core->protection.latched | measurements->raised | FAULT_BIT(cause);
    memset(decisions, 0, sizeof *decisions);
    decisions->bleed_floor_mv = UNKNOWN;
    report_start(report);
    report_faults(&core->protection, report);
    report->state = STATE_UNCONFIGURED;
    report->limits.charge_cause = report->limits.discharge_cause = CAUSE_FAULT(cause);
}

/* A button must be let go and pressed, so that a stuck one resets nothing. */
static bool reset_asked(struct core *core, const struct cycle *cycle)
{
    const bool pressed = input_on(cycle, INPUT_RESET) && core->reset_input_was_off;

    core->reset_input_was_off = !input_on(cycle, INPUT_RESET);
    return pressed || cycle->requests->reset_faults;
}

static struct verdict protect(struct core *core, const struct cycle *cycle, bool reset,
                              const struct decisions *last)
{
    const struct settings *settings = cycle->settings;
    enum release release = RELEASE_NOTHING;

    find_raised(&core->findings, cycle->measurements);
    if (mode_has_contactors(settings)) {
        contactors_find(&core->contactors, cycle, last, &core->findings);
        findings_add_if(&core->findings, FAULT_PRECHARGE_UNVERIFIABLE,
                        settings->disconnect == DISCONNECT_CONTACTOR && !precharge_can_verify(settings));
    }
    hazards_find(cycle, core->allowance, core->running_ms, &core->findings);
    if (reset)
        release = RELEASE_RESET;
    else if (!last->connected && vehicle_at_rest(cycle))
        release = RELEASE_KEY_OFF;
    return protection_step(&core->protection, cycle, &core->findings, last->connected, release);
}

/* Sets the state, the limits and the mode's outputs, and says how the mode wants its cells balanced. */
static struct balance_rule run_mode(struct core *core, const struct cycle *cycle,
                                    const struct verdict *verdict, bool reset, struct decisions *decisions)
{
    const struct settings *settings = cycle->settings;
    struct pack_report *report = &decisions->report;

    if (settings->mode == MODE_EVCC) {
        limits_write(&report->limits, core->limiter.charge.limit, core->limiter.discharge.limit);
        evcc_step(&core->evcc, cycle, decisions);
        return (struct balance_rule){ core->evcc.may_balance, core->evcc.balance_min_mv,
                                      core->evcc.balance_gap_mv };
    }
    if (settings->mode == MODE_GATEWAY) {
        limits_write(&report->limits, (struct cap){ 0, CAUSE_GATEWAY }, (struct cap){ 0, CAUSE_GATEWAY });
        report->state = STATE_GATEWAY;
        return (struct balance_rule){ .allowed = false };
    }
    connection_step(core, cycle, verdict, reset, decisions);
    /* A drive's swings of current move the cells more than their imbalance does. */
    return (struct balance_rule){ report->state != STATE_DRIVE, settings->balance_min_mv,
                                  settings->balance_gap_mv };
}

static bool faults_allow_balancing(uint64_t faults)
{
    for (uint64_t left = faults & ~BALANCING_HELPS; left;)
        if (fault_table[next_fault(&left)].reaction >= REACT_CHARGE_ONLY)
            return false;
    return true;
}

static void finish_report(struct core *core, const struct cycle *cycle, struct decisions *decisions)
{
    const struct settings *settings = cycle->settings;
    struct pack_report *report = &decisions->report;
    /* An open pack keeps its usual limit, so that a solar charger can raise the link for a black start. */
    const bool blocked = core->limiter.charge.untapered_ma == 0 && core->limiter.charge.started;

    report->limits.charge_mv = charging_limit_mv(&core->charging, cycle, blocked);
    report->limits.discharge_mv = settings->cells_in_series * settings->cell_discharge_mv;
    report->charge_phase = (uint8_t)core->charging.phase;
    report->wants_charge =
        report->limits.charge_ma > 0 &&
        report->faults & (FAULT_BIT(FAULT_CELL_UNDERVOLTAGE) | FAULT_BIT(FAULT_CELL_VOLTAGE_LOW));
    report->cells_bleeding = core->balancer.cells_bleeding;
}

static uint32_t outputs_on(const struct decisions *decisions)
{
    uint32_t on = 0;

    for (unsigned role = 0; role < OUTPUT_ROLE_COUNT; role++)
        on |= (uint32_t)output_on(decisions, role) << role;
    return on;
}

void core_step(struct core *core, const struct settings *settings, const struct measurements *measurements,
               const struct requests *requests, uint32_t now_ms, struct decisions *decisions)
{
    struct pack_report *report = &decisions->report;

    if (!settings) {
        step_unconfigured(core, measurements, decisions);
        return;
    }
    if (!core->stepped) {
        memset(decisions, 0, sizeof *decisions);
        report_start(report);
        core->stepped_ms = now_ms - CYCLE_MS;
        core->stepped = true;
    }

    const struct cycle cycle = {
        .settings = settings,
        .measurements = measurements,
        .pack = &core->pack,
        .requests = requests,
        .soc_cpct = report->soc_cpct,
        .elapsed_ms = (uint32_t)clamp32(now_ms - core->stepped_ms, 0, LONGEST_STEP_MS),
    };

    core->stepped_ms = now_ms;
    summarise(settings, measurements, &core->pack);
    /* Once every reading has been there, the pack may close, so none has any time left to be late. */
    if (core->pack.complete)
        core->running_ms = INT32_MAX;
    time_while(&core->running_ms, true, &cycle);

    const bool reset = reset_asked(core, &cycle);
    const struct verdict verdict = protect(core, &cycle, reset, decisions);

    balancing_correct(&core->balancer, measurements, &core->pack);
    charging_step(&core->charging, &cycle, &report->limits);
    limits_step(&core->limiter, &cycle, &core->charging, &verdict);
    soc_step(&core->soc, &cycle, core->charging.proved_full);
    report_readings(&cycle, report);
    report_faults(&core->protection, report);
    soc_report(&core->soc, settings, report);

    struct balance_rule rule = run_mode(core, &cycle, &verdict, reset, decisions);

    rule.allowed = rule.allowed && faults_allow_balancing(report->faults);
    balancing_step(&core->balancer, &cycle, rule, decisions);
    finish_report(core, &cycle, decisions);
    thermostats_step(&cycle, decisions);
    output_set(decisions, OUTPUT_FAULT_LAMP, report->alarms != 0);
    relays_step(&core->relays, &cycle, decisions);
    gauges_step(&cycle, decisions);
    report->outputs = outputs_on(decisions);
}
