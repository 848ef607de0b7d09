#include "tests/unit/firmware/core_bench.h"

static struct bench bench;
static struct protection protection;
static struct findings findings;
static bool connected;
static struct verdict verdict;

static int start(void **state)
{
    bench_start(&bench);
    protection = (struct protection){ 0 };
    findings_clear(&findings);
    connected = true;
    return 0;
}

static void show(enum fault_id fault, enum evidence evidence)
{
    findings_clear(&findings);
    findings_add(&findings, fault, evidence, place_of(1, 3));
}

static void step(enum release release)
{
    verdict = protection_step(&protection, &bench.cycle, &findings, connected, release);
}

static void run(uint32_t duration_ms)
{
    for (uint32_t ms = 0; ms < duration_ms; ms += bench.cycle.elapsed_ms)
        step(RELEASE_NOTHING);
}

static bool active(enum fault_id fault)
{
    return protection.active & FAULT_BIT(fault);
}

static void raise_fault(enum fault_id fault, enum evidence evidence)
{
    show(fault, evidence);
    run(30000);
    assert_true(active(fault));
}

static void each_fault_waits_for_its_own_delay(void **state)
{
    static const struct {
        enum fault_id fault;
        uint32_t delay_ms;
    } delays[] = {
        { FAULT_CELL_OVERVOLTAGE, 500 },
        { FAULT_CHARGE_OVERCURRENT, 2000 },
        { FAULT_DISCHARGE_OVERCURRENT, 2000 },
        { FAULT_CELL_SPREAD, 5000 },
        { FAULT_CHARGE_LIMIT_EXCEEDED, 10000 },
        { FAULT_DISCHARGE_LIMIT_EXCEEDED, 10000 },
        { FAULT_CHARGE_LIMIT_IGNORED, 20000 },
        { FAULT_DISCHARGE_LIMIT_IGNORED, 20000 },
        { FAULT_CHARGED_PAST_LIMIT, 1500 },
        { FAULT_TEMPERATURE_SENSOR, 1000 },
        { FAULT_MODULE_SILENT, 0 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(delays); i++) {
        start(state);
        bench.settings.unload_ms = 1500;
        bench.cycle.elapsed_ms = 1;
        show(delays[i].fault, EVIDENCE_PRESENT);
        run(delays[i].delay_ms);
        assert_int_equal(protection.active, 0);
        run(1);
        assert_int_equal(protection.active, FAULT_BIT(delays[i].fault));
        assert_int_equal(protection.places[delays[i].fault], place_of(1, 3));
    }
}

static void a_hard_limit_trips_at_once(void **state)
{
    show(FAULT_CELL_OVERVOLTAGE, EVIDENCE_HARD);
    step(RELEASE_NOTHING);
    assert_int_equal(verdict.reaction, REACT_TRIP);
    show(FAULT_CELL_OVERVOLTAGE, EVIDENCE_NONE);
    step(RELEASE_NOTHING);
    assert_int_equal(verdict.reaction, REACT_TRIP);
}

static void one_sample_starts_the_delay_and_never_ends_it(void **state)
{
    show(FAULT_CELL_OVERVOLTAGE, EVIDENCE_SUSPECT);
    run(100000);
    assert_int_equal(protection.active, 0);
    assert_int_equal(verdict.no_close, NO_CAUSE);
    show(FAULT_CELL_OVERVOLTAGE, EVIDENCE_PRESENT);
    step(RELEASE_NOTHING);
    assert_true(active(FAULT_CELL_OVERVOLTAGE));
}

static void an_excursion_is_forgotten_at_half_speed(void **state)
{
    show(FAULT_CELL_OVERVOLTAGE, EVIDENCE_PRESENT);
    run(400);
    show(FAULT_CELL_OVERVOLTAGE, EVIDENCE_LINGERING);
    run(400);
    show(FAULT_CELL_OVERVOLTAGE, EVIDENCE_PRESENT);
    run(300);
    assert_false(active(FAULT_CELL_OVERVOLTAGE));
    run(10);
    assert_true(active(FAULT_CELL_OVERVOLTAGE));
}

static void a_short_excursion_leaves_no_trace(void **state)
{
    bench.cycle.elapsed_ms = 2;
    show(FAULT_CELL_OVERVOLTAGE, EVIDENCE_PRESENT);
    run(100);
    findings_clear(&findings);
    run(1000);
    assert_int_equal(protection.timing, 0);
    assert_int_equal(protection.timers_ms[FAULT_CELL_OVERVOLTAGE], 0);
}

static void a_self_clearing_fault_needs_a_clear_second(void **state)
{
    bench.cycle.elapsed_ms = 1;
    raise_fault(FAULT_UNDERTEMPERATURE, EVIDENCE_HARD);
    assert_int_equal(verdict.reaction, REACT_TRIP);
    show(FAULT_UNDERTEMPERATURE, EVIDENCE_LINGERING);
    run(5000);
    assert_int_equal(verdict.reaction, REACT_UNLOAD);
    findings_clear(&findings);
    run(999);
    assert_true(active(FAULT_UNDERTEMPERATURE));
    run(1);
    assert_false(active(FAULT_UNDERTEMPERATURE));

    show(FAULT_UNDERTEMPERATURE, EVIDENCE_PRESENT);
    run(500);
    assert_false(active(FAULT_UNDERTEMPERATURE));
}

static void what_latches_and_what_releases_it(void **state)
{
    enum {
        BY_ITSELF,
        BY_KEY,
        BY_RESET
    };
    static const struct {
        enum fault_id fault;
        enum evidence evidence;
        bool connected;
        int cleared;
    } cases[] = {
        { FAULT_CELL_OVERVOLTAGE, EVIDENCE_PRESENT, false, BY_ITSELF },
        { FAULT_CELL_OVERVOLTAGE, EVIDENCE_PRESENT, true, BY_KEY },
        { FAULT_CELL_OVERVOLTAGE, EVIDENCE_HARD, false, BY_RESET },
        { FAULT_CELL_UNDERVOLTAGE, EVIDENCE_PRESENT, true, BY_ITSELF },
        { FAULT_CELL_UNDERVOLTAGE, EVIDENCE_HARD, false, BY_RESET },
        { FAULT_MODULE_SILENT, EVIDENCE_PRESENT, false, BY_ITSELF },
        { FAULT_MODULE_SILENT, EVIDENCE_PRESENT, true, BY_KEY },
        { FAULT_SENSE_WIRE_OPEN, EVIDENCE_HARD, false, BY_ITSELF },
        { FAULT_UNDERTEMPERATURE, EVIDENCE_HARD, true, BY_ITSELF },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(state);
        connected = cases[i].connected;
        raise_fault(cases[i].fault, cases[i].evidence);
        findings_clear(&findings);
        run(100000);
        assert_int_equal(active(cases[i].fault), cases[i].cleared > BY_ITSELF);
        step(RELEASE_KEY_OFF);
        assert_int_equal(active(cases[i].fault), cases[i].cleared > BY_KEY);
        step(RELEASE_RESET);
        assert_int_equal(protection.active | protection.latched | protection.latched_hard, 0);
    }
}

static void a_reset_does_not_outlast_the_cause(void **state)
{
    raise_fault(FAULT_CELL_OVERVOLTAGE, EVIDENCE_HARD);
    connected = false;
    show(FAULT_CELL_OVERVOLTAGE, EVIDENCE_PRESENT);
    step(RELEASE_RESET);
    findings_clear(&findings);
    run(5000);
    assert_true(active(FAULT_CELL_OVERVOLTAGE));
}

static void a_deeply_discharged_cell_can_be_reset_for_charging(void **state)
{
    raise_fault(FAULT_CELL_UNDERVOLTAGE, EVIDENCE_HARD);
    step(RELEASE_RESET);
    assert_int_equal(verdict.reaction, REACT_TRIP);
    show(FAULT_CELL_UNDERVOLTAGE, EVIDENCE_PRESENT);
    step(RELEASE_RESET);
    assert_int_equal(verdict.reaction, REACT_CHARGE_ONLY);
}

static void each_reaction_forbids_its_own_things(void **state)
{
    static const struct {
        enum fault_id fault;
        enum evidence evidence;
        enum fault_reaction reaction;
        bool charge, discharge, close;
    } cases[] = {
        { FAULT_CELL_IMBALANCE, EVIDENCE_PRESENT, REACT_WARN, false, false, false },
        { FAULT_CHARGE_UNDERTEMPERATURE, EVIDENCE_HARD, REACT_NO_CHARGE, true, false, false },
        { FAULT_SUPPLY_LOW, EVIDENCE_PRESENT, REACT_NO_DISCHARGE, false, true, false },
        { FAULT_LINK_VOLTAGE_SENSOR, EVIDENCE_PRESENT, REACT_NO_CLOSE, false, false, true },
        { FAULT_PRECHARGE_OPEN, EVIDENCE_PRESENT, REACT_RETRY, false, false, false },
        { FAULT_PRECHARGE_OPEN, EVIDENCE_HARD, REACT_TRIP, true, true, true },
        { FAULT_CELL_UNDERVOLTAGE, EVIDENCE_PRESENT, REACT_CHARGE_ONLY, false, true, false },
        { FAULT_OVERTEMPERATURE, EVIDENCE_PRESENT, REACT_UNLOAD, true, true, true },
        { FAULT_MODULE_SILENT, EVIDENCE_PRESENT, REACT_UNLOAD_BRIEFLY, true, true, true },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const uint8_t cause = CAUSE_FAULT(cases[i].fault);

        start(state);
        raise_fault(cases[i].fault, cases[i].evidence);
        assert_int_equal(verdict.reaction, cases[i].reaction);
        assert_int_equal(verdict.no_charge, cases[i].charge ? cause : NO_CAUSE);
        assert_int_equal(verdict.no_discharge, cases[i].discharge ? cause : NO_CAUSE);
        assert_int_equal(verdict.no_close, cases[i].close ? cause : NO_CAUSE);
    }
}

static void the_most_severe_fault_is_named_and_the_first_among_equals(void **state)
{
    findings_add_if(&findings, FAULT_CELL_OVERVOLTAGE, true);
    findings_add_if(&findings, FAULT_MODULE_SILENT, true);
    findings_add_if(&findings, FAULT_CELL_COUNT, true);
    findings_add_if(&findings, FAULT_WATER1, true);
    step(RELEASE_NOTHING);
    assert_int_equal(verdict.no_close, CAUSE_FAULT(FAULT_MODULE_SILENT));
    run(5000);
    assert_int_equal(verdict.reaction, REACT_UNLOAD_BRIEFLY);
    assert_int_equal(verdict.no_charge, CAUSE_FAULT(FAULT_MODULE_SILENT));
}

static void a_fault_that_is_still_in_its_delay_forbids_closing(void **state)
{
    show(FAULT_CELL_IMBALANCE, EVIDENCE_PRESENT);
    step(RELEASE_NOTHING);
    assert_int_equal(verdict.no_close, NO_CAUSE);
    show(FAULT_LINK_VOLTAGE_SENSOR, EVIDENCE_PRESENT);
    step(RELEASE_NOTHING);
    assert_int_equal(verdict.no_close, CAUSE_FAULT(FAULT_LINK_VOLTAGE_SENSOR));
    assert_int_equal(verdict.no_charge, NO_CAUSE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(each_fault_waits_for_its_own_delay, start),
        cmocka_unit_test_setup(a_hard_limit_trips_at_once, start),
        cmocka_unit_test_setup(one_sample_starts_the_delay_and_never_ends_it, start),
        cmocka_unit_test_setup(an_excursion_is_forgotten_at_half_speed, start),
        cmocka_unit_test_setup(a_short_excursion_leaves_no_trace, start),
        cmocka_unit_test_setup(a_self_clearing_fault_needs_a_clear_second, start),
        cmocka_unit_test_setup(what_latches_and_what_releases_it, start),
        cmocka_unit_test_setup(a_reset_does_not_outlast_the_cause, start),
        cmocka_unit_test_setup(a_deeply_discharged_cell_can_be_reset_for_charging, start),
        cmocka_unit_test_setup(each_reaction_forbids_its_own_things, start),
        cmocka_unit_test_setup(the_most_severe_fault_is_named_and_the_first_among_equals, start),
        cmocka_unit_test_setup(a_fault_that_is_still_in_its_delay_forbids_closing, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
