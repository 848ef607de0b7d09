#include "firmware/core/contactors.h"

#define MOVE_MS 150         /* any contactor has moved by then, and the sensors have shown it */
#define PROOF_MS 300        /* how long evidence must last before it condemns a contactor */
#define STRAY_PROOF_MS 1500 /* longer, because a charger on the pack's side takes time to stop */
#define REST_MS 500         /* between opening and closing again */
#define BRIEF_UNLOAD_MS 500
#define LINK_LOST_PERCENT 50

static bool has_breaker(const struct settings *settings)
{
    return settings->disconnect == DISCONNECT_SHUNT_TRIP;
}

static bool measured(const struct settings *settings)
{
    return settings->precharge_check == PRECHARGE_MEASURED;
}

static void enter(struct contactors *contactors, enum contactor_phase phase)
{
    contactors->phase = phase;
    contactors->phase_ms = 0;
}

static void fail(struct contactors *contactors, const struct settings *settings, enum fault_id failure)
{
    const bool may_retry = failure == FAULT_PRECHARGE_OPEN || failure == FAULT_PRECHARGE_TIMEOUT;

    contactors->failed = contactors->cooling = true;
    contactors->failure = failure;
    contactors->given_up = !may_retry || contactors->failed_tries >= settings->precharge_retries;
    contactors->failed_tries++;
    enter(contactors, CONTACTORS_OPEN);
}

static void check_aux(uint32_t *wrong_ms, const struct cycle *cycle, enum input_role role, bool commanded,
                      struct findings *findings)
{
    const bool wrong =
        cycle->measurements->inputs_wired & ROLE_BIT(role) && input_on(cycle, role) != commanded;

    if (time_while(wrong_ms, wrong, cycle) >= PROOF_MS)
        findings_add(findings, commanded ? FAULT_CONTACTOR_NOT_CLOSED : FAULT_CONTACTOR_WELDED, EVIDENCE_HARD,
                     PLACE_NONE);
}

static bool link_lost(const struct summary *pack)
{
    return known(pack->link_mv.median) && pack->link_mv.median < pack->voltage_mv / 100 * LINK_LOST_PERCENT;
}

void contactors_find(struct contactors *contactors, const struct cycle *cycle, const struct decisions *last,
                     struct findings *findings)
{
    /* A breaker stays closed until it is tripped, whatever the contactors do. */
    const bool cut_off = has_breaker(cycle->settings) ? output_on(last, OUTPUT_TRIP) : !last->connected;

    check_aux(&contactors->negative_wrong_ms, cycle, INPUT_NEGATIVE_AUX, output_on(last, OUTPUT_NEGATIVE),
              findings);
    check_aux(&contactors->positive_wrong_ms, cycle, INPUT_POSITIVE_AUX, output_on(last, OUTPUT_POSITIVE),
              findings);
    if (time_while(&contactors->stray_current_ms, cut_off && current_flows(cycle), cycle) >= STRAY_PROOF_MS)
        findings_add(findings, FAULT_CONTACTOR_WELDED, EVIDENCE_HARD, PLACE_NONE);
    if (time_while(&contactors->link_lost_ms, output_on(last, OUTPUT_POSITIVE) && link_lost(cycle->pack),
                   cycle) >= PROOF_MS)
        findings_add(findings, FAULT_CONTACTOR_NOT_CLOSED, EVIDENCE_HARD, PLACE_NONE);

    findings_add_if(findings, FAULT_CURRENT_REVERSED, contactors->sensor_reversed);
    if (contactors->failed)
        findings_add(findings, contactors->failure, contactors->given_up ? EVIDENCE_HARD : EVIDENCE_PRESENT,
                     PLACE_NONE);
    /* From here the latch holds the fault, and its reset starts afresh. */
    if (contactors->given_up) {
        contactors->failed = contactors->given_up = false;
        contactors->failed_tries = 0;
    }
}

static void step_open(struct contactors *contactors, const struct cycle *cycle, bool wanted)
{
    const struct settings *settings = cycle->settings;
    /* A failure outlasts the key and a reset, so that no amount of either overheats the resistor. */
    const bool resting = contactors->cooling
                             ? contactors->phase_ms < (uint32_t)settings->precharge_pause_s * 1000
                             : contactors->idle_ms < REST_MS;

    if (!wanted || resting)
        return;
    if (has_breaker(settings)) {
        enter(contactors, CONTACTORS_CLOSED);
        return;
    }
    /* A current now would be taken for the sensor's zero. */
    if (current_flows(cycle))
        return;
    precharge_start(&contactors->precharge, cycle);
    contactors->link_was_live = precharge_link_matches(cycle);
    contactors->saw_inrush = false;
    enter(contactors,
          settings->negative_weld_test ? CONTACTORS_TESTING_NEGATIVE : CONTACTORS_TESTING_POSITIVE);
}

static bool flows(const struct contactors *contactors, const struct settings *settings, int32_t current_ma)
{
    return precharge_flow_ma(&contactors->precharge, current_ma) >= settings->precharge_proof_ma;
}

static void step_testing(struct contactors *contactors, const struct cycle *cycle, enum contactor_phase next)
{
    const struct settings *settings = cycle->settings;
    const bool positive = contactors->phase == CONTACTORS_TESTING_POSITIVE;
    /* A link voltage that is measured against the pack's negative pole rises with the precharge relay alone.
     */
    const bool link_rose = positive && !contactors->link_was_live && precharge_link_matches(cycle);

    contactors->saw_inrush |= flows(contactors, settings, cycle->pack->current_ma.latest);
    if (measured(settings) && (link_rose || flows(contactors, settings, cycle->pack->current_ma.median)))
        fail(contactors, settings, FAULT_CONTACTOR_WELDED);
    else if (contactors->phase_ms >= MOVE_MS)
        enter(contactors, next);
}

static void step_precharging(struct contactors *contactors, const struct cycle *cycle)
{
    precharge_check_sign(&contactors->precharge, cycle, &contactors->sensor_reversed);

    const enum precharge_result result = precharge_step(&contactors->precharge, cycle);

    if (result == PRECHARGE_DONE) {
        contactors->failed = contactors->cooling = false;
        contactors->failed_tries = 0;
        enter(contactors, CONTACTORS_CLOSING);
    } else if (result == PRECHARGE_OPEN) {
        /* One sample of inrush proves nothing. With the link then found charged, it was a weld. */
        fail(contactors, cycle->settings,
             contactors->saw_inrush ? FAULT_CONTACTOR_WELDED : FAULT_PRECHARGE_OPEN);
    } else if (result != PRECHARGE_WAIT) {
        fail(contactors, cycle->settings,
             result == PRECHARGE_SHORT ? FAULT_PRECHARGE_SHORT : FAULT_PRECHARGE_TIMEOUT);
    }
}

/* The link can only be given its time to fall while no fault is waiting for the negative to open. */
static bool link_must_fall(const struct cycle *cycle, enum fault_reaction reaction)
{
    return reaction < REACT_CHARGE_ONLY && cycle->settings->link_discharge_s > 0 &&
           precharge_link_matches(cycle);
}

static void step_opening(struct contactors *contactors, const struct cycle *cycle,
                         enum fault_reaction reaction)
{
    const bool flowing = current_flows(cycle);
    const uint32_t allowed_ms = flowing ? PROOF_MS : (uint32_t)cycle->settings->link_discharge_s * 1000;

    if (!flowing && !link_must_fall(cycle, reaction))
        enter(contactors, CONTACTORS_OPEN);
    else if (contactors->phase_ms >= allowed_ms)
        fail(contactors, cycle->settings, FAULT_CONTACTOR_WELDED);
}

static void step_unloading(struct contactors *contactors, const struct cycle *cycle,
                           enum fault_reaction reaction)
{
    const struct settings *settings = cycle->settings;
    const int32_t bound_ms =
        reaction == REACT_UNLOAD_BRIEFLY ? min32(settings->unload_ms, BRIEF_UNLOAD_MS) : settings->unload_ms;
    const bool unloaded = known(cycle->pack->current_ma.median) && !current_flows(cycle);

    if (!unloaded && contactors->phase_ms < (uint32_t)bound_ms)
        return;
    /* A sensor that reports once a second would still show the old current, and so a weld. */
    const bool can_prove = !has_breaker(settings) && settings->current_sensor != CURRENT_123SMARTBMS;

    enter(contactors, can_prove ? CONTACTORS_OPENING : CONTACTORS_OPEN);
    if (can_prove)
        step_opening(contactors, cycle, reaction);
}

static void step_closed(struct contactors *contactors, const struct cycle *cycle,
                        const struct contactor_orders *orders)
{
    if (!orders->close) {
        enter(contactors, CONTACTORS_UNLOADING);
        step_unloading(contactors, cycle, orders->reaction);
    } else if (contactors->phase == CONTACTORS_CLOSING && contactors->phase_ms >= MOVE_MS) {
        enter(contactors, CONTACTORS_CLOSED);
    }
}

void contactors_step(struct contactors *contactors, const struct cycle *cycle,
                     const struct contactor_orders *orders)
{
    const bool wanted = orders->close && cycle->pack->complete;
    const bool starting = contactors->phase > CONTACTORS_OPEN && contactors->phase < CONTACTORS_CLOSING;

    time_while(&contactors->phase_ms, true, cycle);
    time_while(&contactors->idle_ms, !orders->connected, cycle);
    if (orders->reset)
        contactors->failed_tries = 0;
    if (contactors->phase != CONTACTORS_OPEN && (orders->reaction == REACT_TRIP || (starting && !wanted)))
        enter(contactors, CONTACTORS_OPEN);
    else if (contactors->phase == CONTACTORS_OPEN)
        step_open(contactors, cycle, wanted && orders->may_start);
    else if (contactors->phase == CONTACTORS_TESTING_NEGATIVE)
        step_testing(contactors, cycle, CONTACTORS_TEST_GAP);
    else if (contactors->phase == CONTACTORS_TEST_GAP)
        step_testing(contactors, cycle, CONTACTORS_TESTING_POSITIVE);
    else if (contactors->phase == CONTACTORS_TESTING_POSITIVE)
        step_testing(contactors, cycle, CONTACTORS_PRECHARGING);
    else if (contactors->phase == CONTACTORS_PRECHARGING)
        step_precharging(contactors, cycle);
    else if (contactors->phase == CONTACTORS_UNLOADING)
        step_unloading(contactors, cycle, orders->reaction);
    else if (contactors->phase == CONTACTORS_OPENING)
        step_opening(contactors, cycle, orders->reaction);
    else
        step_closed(contactors, cycle, orders);
}

void contactors_write(const struct contactors *contactors, const struct settings *settings,
                      struct decisions *decisions)
{
    static const struct {
        bool negative, precharge, positive;
    } coils[] = {
        [CONTACTORS_OPEN] = { false, false, false },
        [CONTACTORS_TESTING_NEGATIVE] = { false, true, false },
        [CONTACTORS_TEST_GAP] = { false, false, false },
        [CONTACTORS_TESTING_POSITIVE] = { true, false, false },
        [CONTACTORS_PRECHARGING] = { true, true, false },
        [CONTACTORS_CLOSING] = { true, true, true },
        [CONTACTORS_CLOSED] = { true, false, true },
        [CONTACTORS_UNLOADING] = { true, false, true },
        [CONTACTORS_OPENING] = { true, false, false },
    };

    output_set(decisions, OUTPUT_NEGATIVE, coils[contactors->phase].negative);
    output_set(decisions, OUTPUT_PRECHARGE, coils[contactors->phase].precharge);
    output_set(decisions, OUTPUT_POSITIVE, coils[contactors->phase].positive && !has_breaker(settings));
}
