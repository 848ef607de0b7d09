#include "firmware/core/limits.h"

#include "tests/unit/firmware/core_bench.h"

static struct bench bench;
static struct limiter limiter;
static struct charging charging;
static struct verdict verdict;

static int start(void **state)
{
    bench_start(&bench);
    limiter = (struct limiter){ 0 };
    charging = (struct charging){ .target_mv = 4100, .target_cause = CAUSE_CELL_HIGH };
    verdict = NO_VERDICT;
    return 0;
}

static void run(uint32_t duration_ms)
{
    for (uint32_t ms = 0; ms < duration_ms; ms += CYCLE_MS)
        limits_step(&limiter, &bench.cycle, &charging, &verdict);
}

#define expect(direction, expected_ma, expected_cause)                                                       \
    do {                                                                                                     \
        run(CYCLE_MS);                                                                                       \
        assert_int_equal(limiter.direction.limit.ma, expected_ma);                                           \
        assert_int_equal(limiter.direction.limit.cause, expected_cause);                                     \
    } while (0)

static void limits_start_at_their_maximum_once_everything_is_read(void **state)
{
    bench.pack.complete = false;
    expect(charge, 0, CAUSE_STARTING);
    expect(discharge, 0, CAUSE_STARTING);
    bench.pack.complete = true;
    expect(charge, 30000, CAUSE_MAXIMUM);
    expect(discharge, 30000, CAUSE_MAXIMUM);
    bench.pack.complete = false;
    expect(charge, 0, CAUSE_NO_READING);
    expect(discharge, 0, CAUSE_NO_READING);
}

static void limits_taper_with_voltage(void **state)
{
    bench_cells(&bench, 3400, 4000);
    expect(charge, 30000, CAUSE_MAXIMUM);
    expect(discharge, 30000, CAUSE_MAXIMUM);
    bench_cells(&bench, 3300, 4050);
    expect(charge, 15000, CAUSE_CELL_HIGH);
    expect(discharge, 15000, CAUSE_CELL_LOW);
    assert_int_equal(limiter.charge.untapered_ma, 30000);
    bench_cells(&bench, 3201, 4100);
    expect(charge, 0, CAUSE_CELL_HIGH);
    expect(discharge, 150, CAUSE_CELL_LOW);
}

static void limits_taper_with_temperature(void **state)
{
    static const struct {
        int32_t temperature_dc, charge_ma, discharge_ma;
        uint8_t cause;
    } cases[] = {
        { -400, 0, 0, CAUSE_COLD },       { -160, 0, 15000, CAUSE_COLD },   { 20, 0, 30000, CAUSE_COLD },
        { 60, 15000, 30000, CAUSE_COLD }, { 400, 15000, 30000, CAUSE_HOT }, { 450, 0, 30000, CAUSE_HOT },
        { 500, 0, 15000, CAUSE_HOT },     { 550, 0, 0, CAUSE_HOT },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(state);
        bench_temperatures(&bench, cases[i].temperature_dc, cases[i].temperature_dc);
        expect(charge, cases[i].charge_ma, cases[i].cause);
        expect(discharge, cases[i].discharge_ma,
               cases[i].discharge_ma < 30000 ? cases[i].cause : CAUSE_MAXIMUM);
    }
}

static void the_lower_of_the_two_heat_limits_tapers_charging(void **state)
{
    bench.settings.temperature_max_dc = 400;
    bench_temperatures(&bench, 200, 350);
    expect(charge, 15000, CAUSE_HOT);
}

static void waived_temperatures_taper_nothing(void **state)
{
    bench.pack.sensors_whole = false;
    bench_temperatures(&bench, UNKNOWN, UNKNOWN);
    expect(charge, 30000, CAUSE_MAXIMUM);
}

static void the_lowest_cap_wins_and_is_named(void **state)
{
    bench.requests.charge_max_ma = bench.requests.discharge_max_ma = 30000;
    expect(charge, 30000, CAUSE_MAXIMUM);
    bench_input(&bench, INPUT_ALTERNATE_CURRENT, true);
    expect(charge, 15000, CAUSE_ALTERNATE_CURRENT);
    bench.measurements.mains_limit_ma = 9000;
    expect(charge, 9000, CAUSE_MAINS);
    bench.requests.charge_max_ma = bench.requests.discharge_max_ma = 4000;
    expect(charge, 4000, CAUSE_REMOTE);
    expect(discharge, 4000, CAUSE_REMOTE);
    charging.at_ceiling = true;
    expect(charge, 0, CAUSE_SOC_CEILING);
    verdict.no_charge = CAUSE_FAULT(FAULT_CHARGER_FAULT);
    verdict.no_discharge = CAUSE_FAULT(FAULT_SUPPLY_LOW);
    expect(charge, 0, CAUSE_FAULT(FAULT_CHARGER_FAULT));
    expect(discharge, 0, CAUSE_FAULT(FAULT_SUPPLY_LOW));
}

static void the_mains_limit_leaves_regeneration_alone(void **state)
{
    bench.settings.mode = MODE_EV;
    bench.measurements.mains_limit_ma = 0;
    expect(charge, 30000, CAUSE_MAXIMUM);
    bench_input(&bench, INPUT_AC_PRESENT, true);
    expect(charge, 0, CAUSE_MAINS);
}

static void a_limit_rises_over_its_rise_time(void **state)
{
    bench.requests.charge_max_ma = 0;
    expect(charge, 0, CAUSE_REMOTE);
    bench.requests.charge_max_ma = UNKNOWN;
    run(14990);
    expect(charge, 15001, CAUSE_RISING);
    run(14990);
    expect(charge, 30000, CAUSE_MAXIMUM);
}

static void on_a_voltage_taper_the_rise_slows_as_it_nears(void **state)
{
    bench_cells(&bench, 3700, 4100);
    expect(charge, 0, CAUSE_CELL_HIGH);
    bench_cells(&bench, 3700, 4050);
    run(990);
    expect(charge, 265, CAUSE_CELL_HIGH);
    /* The solution of d' = -d^2 / 900 A s - 0.02 A/s from 15 A is 3.79 A at 120 s. */
    run(119000);
    assert_in_range(limiter.charge.limit.ma, 11200, 11220);
    run(300000);
    expect(charge, 15000, CAUSE_CELL_HIGH);
}

static void an_empty_store_waits_for_its_hysteresis_and_a_vehicle_does_not(void **state)
{
    bench_cells(&bench, 3200, 3700);
    expect(discharge, 0, CAUSE_CELL_LOW);
    bench_cells(&bench, 3400, 3700);
    expect(discharge, 0, CAUSE_CELL_LOW);
    bench_cells(&bench, 3401, 3700);
    bench.pack.cells_whole = false;
    expect(discharge, 0, CAUSE_CELL_LOW);
    bench.pack.cells_whole = true;
    expect(discharge, 10, CAUSE_RISING);

    bench.settings.mode = MODE_EV;
    bench_cells(&bench, 3200, 3700);
    expect(discharge, 0, CAUSE_CELL_LOW);
    assert_int_equal(limiter.discharge.untapered_ma, 30000);
}

static void limits_are_written_with_their_causes(void **state)
{
    struct limits limits;

    limits_write(&limits, (struct cap){ 1, CAUSE_HOT }, (struct cap){ 2, CAUSE_COLD });
    assert_true(limits.charge_ma == 1 && limits.charge_cause == CAUSE_HOT);
    assert_true(limits.discharge_ma == 2 && limits.discharge_cause == CAUSE_COLD);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(limits_start_at_their_maximum_once_everything_is_read, start),
        cmocka_unit_test_setup(limits_taper_with_voltage, start),
        cmocka_unit_test_setup(limits_taper_with_temperature, start),
        cmocka_unit_test_setup(the_lower_of_the_two_heat_limits_tapers_charging, start),
        cmocka_unit_test_setup(waived_temperatures_taper_nothing, start),
        cmocka_unit_test_setup(the_lowest_cap_wins_and_is_named, start),
        cmocka_unit_test_setup(the_mains_limit_leaves_regeneration_alone, start),
        cmocka_unit_test_setup(a_limit_rises_over_its_rise_time, start),
        cmocka_unit_test_setup(on_a_voltage_taper_the_rise_slows_as_it_nears, start),
        cmocka_unit_test_setup(an_empty_store_waits_for_its_hysteresis_and_a_vehicle_does_not, start),
        cmocka_unit_test_setup(limits_are_written_with_their_causes, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
