#include "firmware/core/demand.h"

#include "tests/unit/firmware/core_bench.h"

#define EMPTY CAUSE_FAULT(FAULT_CELL_UNDERVOLTAGE)

static struct bench bench;
static struct recovery recovery;
static struct circumstances now;
static struct demand demand;

static int start(void **state)
{
    bench_start(&bench);
    bench.cycle.elapsed_ms = 1;
    recovery = (struct recovery){ 0 };
    now = (struct circumstances){ .verdict = NO_VERDICT };
    return 0;
}

static void run(uint32_t duration_ms)
{
    for (uint32_t ms = 0; ms < duration_ms; ms++)
        demand = demand_step(&recovery, &bench.cycle, &now);
}

#define expect(expected_state, used, closes, charge_cause, discharge_cause)                                  \
    do {                                                                                                     \
        run(1);                                                                                              \
        assert_int_equal(demand.state, expected_state);                                                      \
        assert_int_equal(demand.in_use, used);                                                               \
        assert_int_equal(demand.close, closes);                                                              \
        assert_int_equal(demand.no_charge, charge_cause);                                                    \
        assert_int_equal(demand.no_discharge, discharge_cause);                                              \
    } while (0)
#define expect_idle(expected_state, cause) expect(expected_state, false, false, cause, cause)

static void become_empty(void)
{
    now.verdict = (struct verdict){ REACT_CHARGE_ONLY, NO_CAUSE, EMPTY, NO_CAUSE };
}

static void a_store_starts_by_itself_or_when_enabled(void **state)
{
    expect(STATE_RUNNING, true, true, NO_CAUSE, NO_CAUSE);
    bench.settings.ess_start = START_ENABLE;
    expect_idle(STATE_READY, CAUSE_NOT_REQUESTED);
    bench.requests.enable = true;
    expect(STATE_RUNNING, true, true, NO_CAUSE, NO_CAUSE);
    bench.requests.enable = false;
    bench_input(&bench, INPUT_ENABLE, true);
    expect(STATE_RUNNING, true, true, NO_CAUSE, NO_CAUSE);
}

static void a_fault_comes_before_a_stop_and_that_before_the_readings(void **state)
{
    const uint8_t hot = CAUSE_FAULT(FAULT_OVERTEMPERATURE);

    bench.pack.complete = false;
    expect_idle(STATE_BOOT, CAUSE_STARTING);
    now.connected = true;
    expect(STATE_RUNNING, true, true, NO_CAUSE, NO_CAUSE);
    bench.requests.stop = true;
    expect_idle(STATE_STOPPED, CAUSE_REMOTE);
    now.verdict = (struct verdict){ REACT_UNLOAD, hot, hot, hot };
    expect_idle(STATE_FAULT, hot);
}

static void a_vehicle_follows_its_key_and_the_plug_wins(void **state)
{
    bench.settings.mode = MODE_EV;
    expect_idle(STATE_READY, CAUSE_NOT_REQUESTED);
    bench_input(&bench, INPUT_KEY, true);
    expect(STATE_DRIVE, true, true, NO_CAUSE, NO_CAUSE);
    bench_input(&bench, INPUT_AC_PRESENT, true);
    expect(STATE_CHARGE, true, true, NO_CAUSE, CAUSE_PLUGGED_IN);
    bench.settings.charger_connection = CHARGER_DIRECT;
    expect(STATE_CHARGE, true, false, NO_CAUSE, CAUSE_PLUGGED_IN);
    bench.settings.charger_connection = CHARGER_BEHIND_CONTACTORS;
    now.charged = CAUSE_FULL;
    expect(STATE_READY, false, false, CAUSE_FULL, CAUSE_PLUGGED_IN);
    now.verdict.no_charge = CAUSE_FAULT(FAULT_CHARGER_FAULT);
    expect(STATE_READY, false, false, CAUSE_FAULT(FAULT_CHARGER_FAULT), CAUSE_PLUGGED_IN);
}

static void a_low_vehicle_does_not_start_but_is_not_stopped(void **state)
{
    bench.settings.mode = MODE_EV;
    bench_input(&bench, INPUT_KEY, true);
    bench_cells(&bench, 3201, 3700);
    expect(STATE_DRIVE, true, true, NO_CAUSE, NO_CAUSE);
    bench_cells(&bench, 3200, 3700);
    expect_idle(STATE_READY, CAUSE_CELL_LOW);
    now.closed = true;
    expect(STATE_DRIVE, true, true, NO_CAUSE, NO_CAUSE);
}

static void an_empty_vehicle_stops_and_charges_as_soon_as_it_is_plugged_in(void **state)
{
    bench.settings.mode = MODE_EV;
    bench_input(&bench, INPUT_KEY, true);
    now.connected = now.closed = true;
    become_empty();
    expect_idle(STATE_FAULT, EMPTY);
    bench_input(&bench, INPUT_AC_PRESENT, true);
    expect(STATE_CHARGE, true, true, NO_CAUSE, CAUSE_PLUGGED_IN);
    run(119997);
    expect_idle(STATE_FAULT, EMPTY);
}

static void an_empty_store_opens_and_then_tries_for_a_charge(void **state)
{
    now.connected = true;
    become_empty();
    expect_idle(STATE_FAULT, EMPTY);
    now.connected = false;
    run(59998);
    expect_idle(STATE_FAULT, EMPTY);
    expect(STATE_RUNNING, true, true, NO_CAUSE, EMPTY);

    now.connected = true;
    bench_current(&bench, 699);
    run(119998);
    expect(STATE_RUNNING, true, true, NO_CAUSE, EMPTY);
    expect_idle(STATE_FAULT, EMPTY);
    now.connected = false;
    run(899998);
    expect_idle(STATE_FAULT, EMPTY);
    expect(STATE_RUNNING, true, true, NO_CAUSE, EMPTY);

    now.connected = true;
    bench_current(&bench, 700);
    run(200000);
    expect(STATE_RUNNING, true, true, NO_CAUSE, EMPTY);
}

static void a_store_that_starts_empty_or_is_reset_does_not_wait(void **state)
{
    become_empty();
    expect(STATE_RUNNING, true, true, NO_CAUSE, EMPTY);
    recovery.wait_ms = 500000;
    now.reset = true;
    expect(STATE_RUNNING, true, true, NO_CAUSE, EMPTY);
}

static void the_wait_ends_with_the_fault(void **state)
{
    now.connected = true;
    become_empty();
    expect_idle(STATE_FAULT, EMPTY);
    now.verdict = NO_VERDICT;
    expect(STATE_RUNNING, true, true, NO_CAUSE, NO_CAUSE);
}

static void other_faults_start_no_recovery(void **state)
{
    now.connected = true;
    now.verdict = (struct verdict){ REACT_NO_DISCHARGE, NO_CAUSE, CAUSE_FAULT(FAULT_SUPPLY_LOW), NO_CAUSE };
    run(200000);
    expect(STATE_RUNNING, true, true, NO_CAUSE, CAUSE_FAULT(FAULT_SUPPLY_LOW));
}

static void only_a_vehicle_is_ever_at_rest(void **state)
{
    static const struct {
        enum mode mode;
        enum input_role input;
        bool at_rest;
    } cases[] = {
        { MODE_ESS, INPUT_NONE, false },      { MODE_EV, INPUT_RUN, true },   { MODE_EV, INPUT_KEY, false },
        { MODE_EV, INPUT_AC_PRESENT, false }, { MODE_EVCC, INPUT_KEY, true }, { MODE_EVCC, INPUT_RUN, false },
        { MODE_EVCC, INPUT_CHARGING, false },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        bench.settings.mode = cases[i].mode;
        bench.measurements.inputs = ROLE_BIT(cases[i].input);
        assert_int_equal(vehicle_at_rest(&bench.cycle), cases[i].at_rest);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_store_starts_by_itself_or_when_enabled, start),
        cmocka_unit_test_setup(a_fault_comes_before_a_stop_and_that_before_the_readings, start),
        cmocka_unit_test_setup(a_vehicle_follows_its_key_and_the_plug_wins, start),
        cmocka_unit_test_setup(a_low_vehicle_does_not_start_but_is_not_stopped, start),
        cmocka_unit_test_setup(an_empty_vehicle_stops_and_charges_as_soon_as_it_is_plugged_in, start),
        cmocka_unit_test_setup(an_empty_store_opens_and_then_tries_for_a_charge, start),
        cmocka_unit_test_setup(a_store_that_starts_empty_or_is_reset_does_not_wait, start),
        cmocka_unit_test_setup(the_wait_ends_with_the_fault, start),
        cmocka_unit_test_setup(other_faults_start_no_recovery, start),
        cmocka_unit_test_setup(only_a_vehicle_is_ever_at_rest, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
