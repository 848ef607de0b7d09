#include "firmware/core/charging.h"

#include "tests/unit/firmware/core_bench.h"

#define TAIL_MA 4640

static struct bench bench;
static struct charging charging;
static struct limits last;
static unsigned times_full;

static int start(void **state)
{
    bench_start(&bench);
    bench.cycle.elapsed_ms = 1000;
    charging = (struct charging){ 0 };
    last = (struct limits){ .charge_ma = 30000 };
    times_full = 0;
    return 0;
}

static enum charge_phase run(uint32_t duration_s)
{
    for (uint32_t s = 0; s < duration_s; s++) {
        charging_step(&charging, &bench.cycle, &last);
        times_full += charging.proved_full;
    }
    return charging.phase;
}

static enum charge_phase hold(int32_t cell_mv, int32_t current_ma, uint32_t duration_s)
{
    bench_cells(&bench, cell_mv, cell_mv);
    bench_current(&bench, current_ma);
    return run(duration_s);
}

static void a_charge_runs_through_bulk_absorption_and_float(void **state)
{
    assert_int_equal(hold(4084, 0, 1000), PHASE_BULK);
    assert_int_equal(hold(4085, TAIL_MA + 1, 1000), PHASE_ABSORPTION);
    assert_int_equal(charging_done(&charging), NO_CAUSE);
    assert_int_equal(charging.target_mv, 4100);
    assert_int_equal(charging.target_cause, CAUSE_CELL_HIGH);
    assert_int_equal(hold(4085, TAIL_MA, 119), PHASE_ABSORPTION);
    assert_int_equal(run(1), PHASE_FLOAT);
    assert_int_equal(charging_done(&charging), CAUSE_FULL);
    assert_int_equal(charging.target_mv, 4080);
    assert_int_equal(hold(4090, 0, 1000), PHASE_FLOAT);
    assert_int_equal(hold(4000, 0, 1000), PHASE_FLOAT);
    assert_int_equal(times_full, 1);

    assert_int_equal(hold(3999, 0, 1), PHASE_BULK);
    assert_int_equal(hold(4090, 0, 120), PHASE_ABSORPTION);
    assert_int_equal(run(1), PHASE_FLOAT);
    assert_int_equal(times_full, 2);
}

static void a_small_hysteresis_does_not_restart_a_charge_that_has_just_ended(void **state)
{
    bench.settings.charge_hysteresis_mv = 10;
    assert_int_equal(hold(4085, 0, 200), PHASE_FLOAT);
    assert_int_equal(hold(4070, 0, 1), PHASE_FLOAT);
    assert_int_equal(hold(4069, 0, 1), PHASE_BULK);
}

static void our_own_limit_never_proves_the_pack_full(void **state)
{
    static const struct {
        int32_t cell_mv, current_ma, limit_ma;
        uint8_t cause;
        unsigned full;
    } cases[] = {
        { 4096, 2000, 2500, CAUSE_CELL_HIGH, 0 }, { 4096, 2000, 2501, CAUSE_CELL_HIGH, 1 },
        { 4097, 2000, 2000, CAUSE_CELL_HIGH, 1 }, { 4096, -100, 0, CAUSE_CELL_HIGH, 0 },
        { 4096, -100, 1, CAUSE_CELL_HIGH, 1 },    { 4100, 0, 0, CAUSE_COLD, 0 },
        { 4100, 500, 1000, CAUSE_REMOTE, 0 },     { 4100, UNKNOWN, 30000, CAUSE_MAXIMUM, 0 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(state);
        last = (struct limits){ .charge_ma = cases[i].limit_ma, .charge_cause = cases[i].cause };
        hold(cases[i].cell_mv, cases[i].current_ma, 1000);
        assert_int_equal(times_full, cases[i].full);
    }
}

static void absorption_waits_for_the_balancer_but_not_for_ever(void **state)
{
    bench_cells(&bench, 4084, 4100);
    assert_int_equal(run(240 * 60 - 100), PHASE_ABSORPTION);
    assert_int_equal(times_full, 1);
    bench_cells(&bench, 4060, 4084);
    assert_int_equal(run(1000), PHASE_ABSORPTION);
    bench_cells(&bench, 4060, 4085);
    assert_int_equal(run(100), PHASE_ABSORPTION);
    assert_int_equal(run(1), PHASE_FLOAT);
}

static void cells_that_cannot_be_bled_are_not_waited_for(void **state)
{
    for (int reason = 0; reason < 4; reason++) {
        start(state);
        bench.settings.balancing = reason != 0;
        bench.measurements.timing.can_bleed = reason != 1;
        bench.settings.balance_min_mv = reason == 2 ? 4100 : 3900;
        bench_cells(&bench, reason == 3 ? 4085 : 4000, 4100);
        assert_int_equal(run(121), PHASE_FLOAT);
    }
}

static void a_charger_that_runs_past_the_target_is_cut_off(void **state)
{
    assert_int_equal(hold(4115, 20000, 5), PHASE_ABSORPTION);
    bench.pack.cells_whole = false;
    assert_int_equal(hold(4116, 20000, 1), PHASE_ABSORPTION);
    bench.pack.cells_whole = true;
    assert_int_equal(run(1), PHASE_FLOAT);
    assert_int_equal(times_full, 0);

    start(state);
    bench.settings.cell_charge_mv = 4188;
    assert_int_equal(hold(4194, 20000, 5), PHASE_ABSORPTION);
    assert_int_equal(hold(4195, 20000, 1), PHASE_FLOAT);
}

static void storage_ends_lower_and_is_never_full(void **state)
{
    for (int remote = 0; remote <= 1; remote++) {
        start(state);
        bench.requests.storage = remote;
        bench_input(&bench, INPUT_STORAGE, !remote);
        last.charge_cause = CAUSE_STORAGE;
        assert_int_equal(hold(3795, 0, 121), PHASE_FLOAT);
        assert_int_equal(charging.target_mv, 3800);
        assert_int_equal(charging_done(&charging), CAUSE_STORAGE);
        assert_int_equal(times_full, 0);
        charging.since_full_h = 5;
        hold(4100, 0, 1);
        assert_int_equal(charging.since_full_h, 5);
    }
}

static bool at_ceiling(int32_t soc_cpct)
{
    bench.cycle.soc_cpct = soc_cpct;
    run(1);
    return charging_done(&charging) == CAUSE_SOC_CEILING;
}

static void the_ceiling_holds_with_hysteresis(void **state)
{
    assert_false(at_ceiling(10000));
    bench.settings.soc_ceiling_cpct = 9999;
    assert_true(at_ceiling(10000));
    bench.settings.soc_ceiling_cpct = 8000;
    assert_false(at_ceiling(UNKNOWN));
    assert_false(at_ceiling(7999));
    assert_true(at_ceiling(8000));
    assert_true(at_ceiling(7800));
    assert_false(at_ceiling(7799));
    bench.requests.soc_ceiling_cpct = 9000;
    assert_true(at_ceiling(8000));
}

static void a_full_charge_is_allowed_when_due_but_not_past_a_remote_ceiling(void **state)
{
    bench.settings.soc_ceiling_cpct = 8000;
    bench.settings.full_charge_days = 1;
    run(24 * 3600 - 1);
    assert_true(at_ceiling(8500));
    assert_false(at_ceiling(10000));
    bench.requests.soc_ceiling_cpct = 8400;
    assert_true(at_ceiling(8500));
    bench.requests.soc_ceiling_cpct = UNKNOWN;
    bench.settings.full_charge_days = 0;
    assert_true(at_ceiling(8500));

    charging.phase = PHASE_FLOAT;
    hold(4084, 0, 1);
    assert_int_equal(charging.since_full_h, 24);
    hold(4085, 0, 1);
    assert_int_equal(charging.since_full_h, 0);
}

static void the_voltage_limit_holds_the_highest_cell(void **state)
{
    static const struct {
        int32_t high_mv, pack_mv;
        bool blocked;
        int32_t limit_mv;
    } cases[] = {
        { 4000, 45000, false, 49200 }, { 4001, 45012, false, 46300 }, { 4001, 45011, false, 46200 },
        { 4090, 49100, false, 49200 }, { 4103, 47000, false, 47100 }, { 4103, 46999, false, 47000 },
        { 4104, 47099, false, 47000 }, { 4104, 47099, true, 47000 },  { 4300, 51000, false, 49200 },
        { 3700, 44450, true, 44500 },  { 3700, 44449, true, 44400 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        charging = (struct charging){ .target_mv = 4100 };
        bench.pack.cell_high.value = cases[i].high_mv;
        bench.pack.voltage_mv = cases[i].pack_mv;
        assert_int_equal(charging_limit_mv(&charging, &bench.cycle, cases[i].blocked), cases[i].limit_mv);
    }
}

static void the_voltage_limit_falls_at_once_rises_late_and_is_never_zero(void **state)
{
    charging.target_mv = 4100;
    bench.pack.cells_whole = false;
    assert_int_equal(charging_limit_mv(&charging, &bench.cycle, true), 49200);
    bench.pack.cells_whole = true;
    assert_int_equal(charging_limit_mv(&charging, &bench.cycle, true), 44400);
    bench.pack.voltage_mv = 44600;
    assert_int_equal(charging_limit_mv(&charging, &bench.cycle, true), 44600);
    bench.pack.cells_whole = false;
    assert_int_equal(charging_limit_mv(&charging, &bench.cycle, true), 44600);
    bench.pack.cells_whole = true;
    bench.pack.cell_high.value = 4104;
    assert_int_equal(charging_limit_mv(&charging, &bench.cycle, false), 44600);
    bench.pack.cells_whole = false;
    bench.cycle.elapsed_ms = 1;
    for (int ms = 1; ms < 10000; ms++)
        assert_int_equal(charging_limit_mv(&charging, &bench.cycle, false), 44600);
    assert_int_equal(charging_limit_mv(&charging, &bench.cycle, false), 49200);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_charge_runs_through_bulk_absorption_and_float, start),
        cmocka_unit_test_setup(a_small_hysteresis_does_not_restart_a_charge_that_has_just_ended, start),
        cmocka_unit_test_setup(our_own_limit_never_proves_the_pack_full, start),
        cmocka_unit_test_setup(absorption_waits_for_the_balancer_but_not_for_ever, start),
        cmocka_unit_test_setup(cells_that_cannot_be_bled_are_not_waited_for, start),
        cmocka_unit_test_setup(a_charger_that_runs_past_the_target_is_cut_off, start),
        cmocka_unit_test_setup(storage_ends_lower_and_is_never_full, start),
        cmocka_unit_test_setup(the_ceiling_holds_with_hysteresis, start),
        cmocka_unit_test_setup(a_full_charge_is_allowed_when_due_but_not_past_a_remote_ceiling, start),
        cmocka_unit_test_setup(the_voltage_limit_holds_the_highest_cell, start),
        cmocka_unit_test_setup(the_voltage_limit_falls_at_once_rises_late_and_is_never_zero, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
