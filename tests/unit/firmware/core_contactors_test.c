#include "firmware/core/contactors.h"

#include "tests/unit/firmware/core_bench.h"

enum {
    NEGATIVE = 1,
    PRECHARGE = 2,
    POSITIVE = 4
};

static struct bench bench;
static struct contactors contactors;
static struct contactor_orders orders;
static struct decisions decisions;
static struct findings findings;
static uint64_t hard_faults; /* all that were ever found */

static int start(void **state)
{
    bench_start(&bench);
    bench.cycle.elapsed_ms = 1;
    contactors = (struct contactors){ .idle_ms = 10000 };
    orders = (struct contactor_orders){ .close = true, .may_start = true };
    decisions = (struct decisions){ 0 };
    hard_faults = 0;
    return 0;
}

static int coils(void)
{
    return (decisions.outputs[OUTPUT_NEGATIVE] ? NEGATIVE : 0) |
           (decisions.outputs[OUTPUT_PRECHARGE] ? PRECHARGE : 0) |
           (decisions.outputs[OUTPUT_POSITIVE] ? POSITIVE : 0);
}

static void run(uint32_t duration_ms)
{
    for (uint32_t ms = 0; ms < duration_ms; ms++) {
        findings_clear(&findings);
        contactors_find(&contactors, &bench.cycle, &decisions, &findings);
        hard_faults |= findings.at_least[EVIDENCE_HARD];
        orders.connected = decisions.connected;
        contactors_step(&contactors, &bench.cycle, &orders);
        contactors_write(&contactors, &bench.settings, &decisions);
        decisions.connected = contactors.phase != CONTACTORS_OPEN;
    }
}

/* The coils stay as they are for all but the last ms, which changes them. */
static void expect_after(uint32_t duration_ms, int expected)
{
    const int before = coils();

    for (uint32_t ms = 1; ms < duration_ms; ms++) {
        run(1);
        assert_int_equal(coils(), before);
    }
    run(1);
    assert_int_equal(coils(), expected);
}

static void expect_hard(enum fault_id fault)
{
    orders.close = false;
    run(1);
    assert_int_equal(hard_faults, FAULT_BIT(fault));
}

static void start_precharge(void)
{
    expect_after(1, NEGATIVE);
    expect_after(150, NEGATIVE | PRECHARGE);
}

static void finish_precharge(void)
{
    bench_current(&bench, -4000);
    run(50);
    bench_current(&bench, 0);
    if (bench.settings.link_voltage)
        bench_link(&bench, 44400);
    expect_after(950, NEGATIVE | PRECHARGE | POSITIVE);
}

static void close_all(void)
{
    start_precharge();
    finish_precharge();
    expect_after(150, NEGATIVE | POSITIVE);
}

static void it_closes_in_order_and_rests_before_closing_again(void **state)
{
    close_all();
    bench.pack.complete = false;
    expect_after(60000, NEGATIVE | POSITIVE);
    bench.pack.complete = true;
    orders.close = false;
    expect_after(1, 0);
    orders.close = true;
    expect_after(500, NEGATIVE);
    assert_int_equal(hard_faults, 0);
}

static void a_backwards_inrush_is_remembered_until_one_runs_forwards(void **state)
{
    start_precharge();
    bench_current(&bench, 4000);
    run(50);
    bench_current(&bench, 0);
    run(2000);
    assert_int_equal(coils(), NEGATIVE | POSITIVE);
    orders.close = false;
    run(1000);
    assert_int_equal(evidence_of(&findings, FAULT_CURRENT_REVERSED), EVIDENCE_PRESENT);
    orders.close = true;
    close_all();
    assert_int_equal(evidence_of(&findings, FAULT_CURRENT_REVERSED), EVIDENCE_NONE);
}

static void it_stays_open_unless_asked_and_allowed(void **state)
{
    orders.may_start = false;
    expect_after(100, 0);
    orders = (struct contactor_orders){ .may_start = true };
    expect_after(100, 0);
}

static void a_closing_is_called_off_at_once(void **state)
{
    expect_after(1, NEGATIVE);
    orders.may_start = false;
    expect_after(1, NEGATIVE);
    bench.pack.complete = false;
    expect_after(1, 0);

    start(state);
    start_precharge();
    orders.close = false;
    expect_after(1, 0);
}

static void once_the_positive_is_on_it_opens_in_good_order(void **state)
{
    start_precharge();
    finish_precharge();
    bench_current(&bench, -20000);
    orders.close = false;
    expect_after(1, NEGATIVE | POSITIVE);
}

static void it_waits_for_the_current_to_fall(void **state)
{
    close_all();
    bench_current(&bench, -2001);
    orders.close = false;
    expect_after(1000, NEGATIVE | POSITIVE);
    orders.close = true;
    bench_current(&bench, -2000);
    expect_after(1, 0);
}

static void the_wait_is_bounded_by_the_fault(void **state)
{
    static const struct {
        enum fault_reaction reaction;
        int32_t current_ma;
        uint32_t opens_ms;
        int coils;
    } cases[] = {
        { REACT_UNLOAD, 25000, 2001, NEGATIVE },
        { REACT_UNLOAD_BRIEFLY, 25000, 501, NEGATIVE },
        { REACT_UNLOAD_BRIEFLY, UNKNOWN, 501, 0 },
        { REACT_TRIP, 25000, 1, 0 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(state);
        close_all();
        bench_current(&bench, cases[i].current_ma);
        orders = (struct contactor_orders){ .reaction = cases[i].reaction };
        expect_after(cases[i].opens_ms, cases[i].coils);
        bench_current(&bench, 0);
        expect_after(1, 0);
        run(1);
        assert_int_equal(hard_faults, 0);
    }
}

static void a_current_that_outlasts_the_positive_is_a_weld(void **state)
{
    close_all();
    bench_current(&bench, -25000);
    orders.close = false;
    expect_after(2001, NEGATIVE);
    expect_after(300, 0);
    expect_hard(FAULT_CONTACTOR_WELDED);
}

static void a_slow_sensor_proves_no_weld_while_opening(void **state)
{
    close_all();
    bench.settings.current_sensor = CURRENT_123SMARTBMS;
    bench_current(&bench, -25000);
    orders.close = false;
    expect_after(2001, 0);
}

static void a_link_that_does_not_fall_is_a_weld(void **state)
{
    bench_link(&bench, 0);
    close_all();
    orders.close = false;
    expect_after(1, NEGATIVE);
    expect_after(5000, 0);
    expect_hard(FAULT_CONTACTOR_WELDED);
}

static void the_link_is_not_waited_for_after_a_fault_or_where_it_stays_live(void **state)
{
    for (int live = 0; live <= 1; live++) {
        start(state);
        bench_link(&bench, 0);
        close_all();
        bench.settings.link_discharge_s = live ? 0 : 5;
        orders = (struct contactor_orders){ .reaction = live ? REACT_WARN : REACT_CHARGE_ONLY };
        expect_after(1, 0);
        run(1);
        assert_int_equal(hard_faults, 0);
    }
}

static void a_link_that_falls_proves_the_opening(void **state)
{
    bench_link(&bench, 0);
    bench.settings.link_discharge_s = 1;
    close_all();
    orders.close = false;
    expect_after(1, NEGATIVE);
    bench_link(&bench, 40000);
    expect_after(1, 0);
    run(1);
    assert_int_equal(hard_faults, 0);
}

static void current_with_everything_open_is_a_weld_and_forbids_closing(void **state)
{
    bench_current(&bench, 2001);
    expect_after(1499, 0);
    assert_int_equal(hard_faults, 0);
    expect_hard(FAULT_CONTACTOR_WELDED);
}

static void current_through_the_negative_alone_is_a_weld(void **state)
{
    expect_after(1, NEGATIVE);
    bench_current(&bench, -199);
    expect_after(10, NEGATIVE);
    bench_current(&bench, -200);
    expect_after(1, 0);
    expect_hard(FAULT_CONTACTOR_WELDED);
}

static void a_link_that_rises_with_the_negative_alone_is_a_weld(void **state)
{
    bench_link(&bench, 0);
    expect_after(1, NEGATIVE);
    bench_link(&bench, 44400);
    expect_after(1, 0);
    expect_hard(FAULT_CONTACTOR_WELDED);

    start(state);
    bench_link(&bench, 44400);
    start_precharge();
}

static void one_sample_of_inrush_is_a_weld_only_if_the_link_is_then_charged(void **state)
{
    for (int welded = 0; welded <= 1; welded++) {
        start(state);
        expect_after(1, NEGATIVE);
        bench.pack.current_ma.latest = -40000;
        run(10);
        bench_current(&bench, 0);
        expect_after(140, NEGATIVE | PRECHARGE);
        if (welded) {
            expect_after(500, 0);
            expect_hard(FAULT_CONTACTOR_WELDED);
        } else {
            finish_precharge();
        }
    }
}

static void the_timer_allows_a_resistor_that_is_always_there(void **state)
{
    bench.settings.precharge_check = PRECHARGE_TIMER;
    expect_after(1, NEGATIVE);
    bench_current(&bench, -1500);
    expect_after(150, NEGATIVE | PRECHARGE);
}

static void the_negative_can_be_tested_first(void **state)
{
    bench.settings.negative_weld_test = SETTING_YES;
    bench_link(&bench, 0);
    expect_after(1, PRECHARGE);
    bench_link(&bench, 44400);
    expect_after(150, 0);
    bench_link(&bench, 0);
    expect_after(150, NEGATIVE);
    expect_after(150, NEGATIVE | PRECHARGE);

    start(state);
    bench.settings.negative_weld_test = SETTING_YES;
    expect_after(1, PRECHARGE);
    bench_current(&bench, -4000);
    expect_after(1, 0);
    expect_hard(FAULT_CONTACTOR_WELDED);
}

static void fail_with_an_open_path(void)
{
    expect_after(150, NEGATIVE | PRECHARGE);
    expect_after(500, 0);
}

static void an_open_path_is_tried_three_times_with_pauses(void **state)
{
    for (int round = 0; round < 2; round++) {
        hard_faults = 0;
        orders.close = true;
        expect_after(1, NEGATIVE);
        for (int retry = 0; retry < 2; retry++) {
            fail_with_an_open_path();
            expect_after(5000, NEGATIVE);
            assert_int_equal(evidence_of(&findings, FAULT_PRECHARGE_OPEN), EVIDENCE_PRESENT);
        }
        fail_with_an_open_path();
        expect_hard(FAULT_PRECHARGE_OPEN);
        run(4998);
        assert_int_equal(findings.at_least[EVIDENCE_PRESENT], 0);
    }
}

static void a_success_or_a_reset_restores_the_tries(void **state)
{
    expect_after(1, NEGATIVE);
    fail_with_an_open_path();
    expect_after(4999, 0);
    close_all();
    assert_int_equal(findings.at_least[EVIDENCE_PRESENT], 0);
    assert_int_equal(contactors.failed_tries, 0);

    contactors.failed_tries = 2;
    orders.reset = true;
    run(1);
    assert_int_equal(contactors.failed_tries, 0);
}

static void the_resistor_rests_after_a_failure_that_was_reset(void **state)
{
    start_precharge();
    bench_current(&bench, -4400);
    expect_after(500, 0);
    bench_current(&bench, 0);
    expect_hard(FAULT_PRECHARGE_SHORT);
    orders.reset = orders.close = true;
    expect_after(4999, NEGATIVE);
}

static void a_short_is_never_tried_again_and_a_load_is(void **state)
{
    start_precharge();
    bench_current(&bench, -4400);
    expect_after(500, 0);
    expect_hard(FAULT_PRECHARGE_SHORT);

    start(state);
    start_precharge();
    bench_current(&bench, -4400);
    run(10);
    bench_current(&bench, -1900);
    expect_after(990, 0);
    run(1);
    assert_int_equal(evidence_of(&findings, FAULT_PRECHARGE_TIMEOUT), EVIDENCE_PRESENT);
}

static void auxiliary_contacts_must_follow_their_coils(void **state)
{
    static const enum input_role roles[] = { INPUT_NEGATIVE_AUX, INPUT_POSITIVE_AUX };

    for (size_t i = 0; i < ARRAY_SIZE(roles); i++) {
        for (int closed = 0; closed <= 1; closed++) {
            start(state);
            orders.close = closed;
            if (closed)
                close_all();
            bench_input(&bench, roles[i], closed);
            run(1000);
            bench_input(&bench, roles[i], !closed);
            run(299);
            assert_int_equal(hard_faults, 0);
            expect_hard(closed ? FAULT_CONTACTOR_NOT_CLOSED : FAULT_CONTACTOR_WELDED);
        }
    }
}

static void a_link_that_collapses_shows_a_contactor_that_dropped_out(void **state)
{
    bench_link(&bench, 0);
    close_all();
    bench_link(&bench, 22200);
    run(1000);
    bench_link(&bench, 22199);
    run(299);
    assert_int_equal(hard_faults, 0);
    expect_hard(FAULT_CONTACTOR_NOT_CLOSED);
}

static void a_breaker_carries_current_until_it_is_tripped(void **state)
{
    bench.settings.disconnect = DISCONNECT_SHUNT_TRIP;
    bench_current(&bench, -25000);
    orders.close = false;
    expect_after(5000, 0);
    orders.close = true;
    expect_after(1, NEGATIVE);
    orders.close = false;
    expect_after(2001, 0);
    output_set(&decisions, OUTPUT_TRIP, true);
    run(1499);
    assert_int_equal(hard_faults, 0);
    expect_hard(FAULT_CONTACTOR_WELDED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(it_closes_in_order_and_rests_before_closing_again, start),
        cmocka_unit_test_setup(a_backwards_inrush_is_remembered_until_one_runs_forwards, start),
        cmocka_unit_test_setup(it_stays_open_unless_asked_and_allowed, start),
        cmocka_unit_test_setup(a_closing_is_called_off_at_once, start),
        cmocka_unit_test_setup(once_the_positive_is_on_it_opens_in_good_order, start),
        cmocka_unit_test_setup(it_waits_for_the_current_to_fall, start),
        cmocka_unit_test_setup(the_wait_is_bounded_by_the_fault, start),
        cmocka_unit_test_setup(a_current_that_outlasts_the_positive_is_a_weld, start),
        cmocka_unit_test_setup(a_slow_sensor_proves_no_weld_while_opening, start),
        cmocka_unit_test_setup(a_link_that_does_not_fall_is_a_weld, start),
        cmocka_unit_test_setup(the_link_is_not_waited_for_after_a_fault_or_where_it_stays_live, start),
        cmocka_unit_test_setup(a_link_that_falls_proves_the_opening, start),
        cmocka_unit_test_setup(current_with_everything_open_is_a_weld_and_forbids_closing, start),
        cmocka_unit_test_setup(current_through_the_negative_alone_is_a_weld, start),
        cmocka_unit_test_setup(a_link_that_rises_with_the_negative_alone_is_a_weld, start),
        cmocka_unit_test_setup(one_sample_of_inrush_is_a_weld_only_if_the_link_is_then_charged, start),
        cmocka_unit_test_setup(the_timer_allows_a_resistor_that_is_always_there, start),
        cmocka_unit_test_setup(the_negative_can_be_tested_first, start),
        cmocka_unit_test_setup(an_open_path_is_tried_three_times_with_pauses, start),
        cmocka_unit_test_setup(a_success_or_a_reset_restores_the_tries, start),
        cmocka_unit_test_setup(the_resistor_rests_after_a_failure_that_was_reset, start),
        cmocka_unit_test_setup(a_short_is_never_tried_again_and_a_load_is, start),
        cmocka_unit_test_setup(auxiliary_contacts_must_follow_their_coils, start),
        cmocka_unit_test_setup(a_link_that_collapses_shows_a_contactor_that_dropped_out, start),
        cmocka_unit_test_setup(a_breaker_carries_current_until_it_is_tripped, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
