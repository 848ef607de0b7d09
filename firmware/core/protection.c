#include "firmware/core/protection.h"

#define CLEAR_AFTER_MS 1000

static uint32_t delay_ms(const struct settings *settings, enum fault_id fault)
{
    if (fault_table[fault].debounce_ms != DEBOUNCE_CONFIGURED)
        return fault_table[fault].debounce_ms;
    switch (fault) {
    case FAULT_CHARGE_OVERCURRENT:
    case FAULT_DISCHARGE_OVERCURRENT:
        return (uint32_t)settings->current_delay_ms;
    case FAULT_CELL_SPREAD:
        return (uint32_t)settings->spread_delay_ms;
    case FAULT_CHARGE_LIMIT_EXCEEDED:
    case FAULT_DISCHARGE_LIMIT_EXCEEDED:
        return (uint32_t)settings->limit_grace_s * 1000;
    case FAULT_CHARGE_LIMIT_IGNORED:
    case FAULT_DISCHARGE_LIMIT_IGNORED:
        return (uint32_t)settings->limit_grace_s * 2000;
    case FAULT_CHARGED_PAST_LIMIT:
        return (uint32_t)settings->unload_ms;
    default:
        return (uint32_t)settings->trip_delay_ms;
    }
}

static void count(uint16_t *timer_ms, int64_t step_ms)
{
    *timer_ms = (uint16_t)clamp32(*timer_ms + step_ms, 0, UINT16_MAX);
}

static void step_inactive(struct protection *protection, const struct cycle *cycle,
                          const struct findings *findings, enum fault_id fault)
{
    uint16_t *timer_ms = &protection->timers_ms[fault];

    if (findings_show(findings, fault, EVIDENCE_HARD) ||
        (findings_show(findings, fault, EVIDENCE_PRESENT) && *timer_ms >= delay_ms(cycle->settings, fault))) {
        protection->active |= FAULT_BIT(fault);
        protection->places[fault] = findings->places[fault];
        *timer_ms = 0;
    } else if (findings_show(findings, fault, EVIDENCE_SUSPECT)) {
        count(timer_ms, cycle->elapsed_ms);
    } else {
        /* Down at half speed, so that a reading that hovers around its limit still trips. */
        count(timer_ms, -(int64_t)(cycle->elapsed_ms / 2));
    }
    protection->timing &= ~FAULT_BIT(fault);
    if (*timer_ms > 0)
        protection->timing |= FAULT_BIT(fault);
}

static void latch(struct protection *protection, const struct findings *findings, enum fault_id fault,
                  bool connected)
{
    const enum fault_clearing clearing = fault_table[fault].clearing;
    const bool hard_latches = clearing == CLEAR_SELF_UNLESS_HARD || clearing == CLEAR_RESET_IF_HARD;

    if (hard_latches && findings_show(findings, fault, EVIDENCE_HARD))
        protection->latched_hard |= FAULT_BIT(fault);
    if (clearing >= CLEAR_RESET && connected && findings_show(findings, fault, EVIDENCE_PRESENT))
        protection->latched |= FAULT_BIT(fault);
    protection->latched |= protection->latched_hard;
}

static void unlatch(struct protection *protection, const struct findings *findings, enum fault_id fault,
                    enum release release)
{
    /* An empty cell stays below its configured limit until it is charged, which its latch would prevent. */
    const enum evidence stays =
        fault_table[fault].clearing == CLEAR_SELF_UNLESS_HARD ? EVIDENCE_HARD : EVIDENCE_PRESENT;

    if (release == RELEASE_RESET && !findings_show(findings, fault, stays)) {
        protection->latched_hard &= ~FAULT_BIT(fault);
        protection->latched &= ~FAULT_BIT(fault);
    }
    if (release == RELEASE_KEY_OFF)
        protection->latched &= protection->latched_hard;
}

static void clear_if_gone(struct protection *protection, const struct cycle *cycle,
                          const struct findings *findings, enum fault_id fault)
{
    uint16_t *gone_ms = &protection->timers_ms[fault];

    count(gone_ms, cycle->elapsed_ms);
    if (findings_show(findings, fault, EVIDENCE_LINGERING))
        *gone_ms = 0;
    if (*gone_ms >= CLEAR_AFTER_MS && !(protection->latched & FAULT_BIT(fault))) {
        protection->active &= ~FAULT_BIT(fault);
        *gone_ms = 0;
    }
}

static void blame(uint8_t *cause, enum fault_id fault, bool forbids, bool most_severe)
{
    if (forbids && (most_severe || *cause == NO_CAUSE))
        *cause = CAUSE_FAULT(fault);
}

static struct verdict judge(const struct protection *protection, const struct findings *findings)
{
    const uint64_t hard = findings->at_least[EVIDENCE_HARD] | protection->latched_hard;
    struct verdict verdict = { REACT_WARN, NO_CAUSE, NO_CAUSE, NO_CAUSE };

    for (uint64_t left = protection->active; left;) {
        const enum fault_id fault = next_fault(&left);
        enum fault_reaction reaction = fault_table[fault].reaction;

        if (reaction >= REACT_RETRY && hard & FAULT_BIT(fault))
            reaction = REACT_TRIP;

        const bool most_severe = reaction > verdict.reaction;

        blame(&verdict.no_charge, fault, reaction == REACT_NO_CHARGE || reaction >= REACT_UNLOAD,
              most_severe);
        blame(&verdict.no_discharge, fault, reaction == REACT_NO_DISCHARGE || reaction >= REACT_CHARGE_ONLY,
              most_severe);
        blame(&verdict.no_close, fault, reaction == REACT_NO_CLOSE || reaction >= REACT_UNLOAD, most_severe);
        if (most_severe)
            verdict.reaction = reaction;
    }
    /* A delay is for riding through a fault, not for starting into one. */
    for (uint64_t left = findings->at_least[EVIDENCE_PRESENT] & ~protection->active; left;) {
        const enum fault_id fault = next_fault(&left);

        blame(&verdict.no_close, fault, fault_table[fault].reaction >= REACT_NO_CLOSE, false);
    }
    return verdict;
}

struct verdict protection_step(struct protection *protection, const struct cycle *cycle,
                               const struct findings *findings, bool connected, enum release release)
{
    for (uint64_t left = (findings->at_least[EVIDENCE_SUSPECT] | protection->timing) & ~protection->active;
         left;)
        step_inactive(protection, cycle, findings, next_fault(&left));

    for (uint64_t left = protection->active; left;) {
        const enum fault_id fault = next_fault(&left);

        unlatch(protection, findings, fault, release);
        latch(protection, findings, fault, connected);
        clear_if_gone(protection, cycle, findings, fault);
    }
    return judge(protection, findings);
}
