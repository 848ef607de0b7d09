/* The whole core, against a pack just real enough to precharge. The simulator's scenarios go further. */
#include "firmware/core/connection.h"

#include "common/telemetry.h"
#include "tests/unit/firmware/core_bench.h"

static struct bench bench;
static struct core core;
static struct decisions decisions;
static const struct pack_report *const report = &decisions.report;
static int32_t cells_mv[12], sensors_dc[2], current_ma;
static bool silent, path_open;
static uint32_t now_ms, precharging_ms;

static bool on(enum output_role role)
{
    return report->outputs & ROLE_BIT(role);
}

/* A bleeder's current drops 12 mV in each of its cell's wires, which the neighbours share. */
static int32_t wire_drop_mv(unsigned bleed, unsigned cell)
{
    return 12 * (int32_t)(2 * (bleed >> cell & 1) - (bleed >> (cell + 1) & 1) - (bleed << 1 >> cell & 1));
}

static void run(uint32_t duration_ms)
{
    for (uint32_t ms = 0; ms < duration_ms; ms += CYCLE_MS) {
        now_ms += CYCLE_MS;
        precharging_ms = on(OUTPUT_PRECHARGE) ? precharging_ms + CYCLE_MS : 0;
        for (unsigned cell = 0; cell < 12 && !silent; cell++) {
            const int32_t drop_mv = wire_drop_mv(decisions.bleed[cell / 6], cell % 6);

            module_put_cell(&bench.measurements.modules[cell / 6], cell % 6, cells_mv[cell] - drop_mv,
                            now_ms);
            module_put_sensor(&bench.measurements.modules[cell / 6], cell % 6, sensors_dc[cell / 6], now_ms);
        }
        reading_put(&bench.measurements.current_ma,
                    precharging_ms > 0 && precharging_ms < 30 && !path_open ? -4000 : current_ma, now_ms,
                    100);
        measurements_expire(&bench.measurements, now_ms);
        core_step(&core, &bench.settings, &bench.measurements, &bench.requests, now_ms, &decisions);
        bench.requests.reset_faults = false;
    }
}

static void set_cells(int32_t cell_mv)
{
    for (unsigned cell = 0; cell < 12; cell++)
        cells_mv[cell] = cell_mv;
}

static int start(void **state)
{
    bench_start(&bench);
    set_cells(3700);
    sensors_dc[0] = sensors_dc[1] = 200;
    current_ma = 0;
    silent = path_open = false;
    now_ms = UINT32_MAX - 1500;
    decisions = (struct decisions){ 0 };
    core_start(&core, &bench.settings, NULL);
    return 0;
}

#define CLOSED (ROLE_BIT(OUTPUT_NEGATIVE) | ROLE_BIT(OUTPUT_POSITIVE))
#define CHARGE ROLE_BIT(OUTPUT_CHARGE_ENABLE)
#define DISCHARGE ROLE_BIT(OUTPUT_DISCHARGE_ENABLE)
#define SWITCHES                                                                                             \
    (CLOSED | CHARGE | DISCHARGE | ROLE_BIT(OUTPUT_PRECHARGE) | ROLE_BIT(OUTPUT_TRIP) |                      \
     ROLE_BIT(OUTPUT_PILOT_READY))

#define expect(expected_state, switches, charge, discharge)                                                  \
    do {                                                                                                     \
        assert_int_equal(report->state, expected_state);                                                     \
        assert_int_equal((report->outputs & SWITCHES), switches);                                            \
        assert_int_equal(report->limits.charge_cause, charge);                                               \
        assert_int_equal(report->limits.discharge_cause, discharge);                                         \
        assert_int_equal(report->limits.charge_ma, (charge) == CAUSE_MAXIMUM ? 30000 : 0);                   \
        assert_int_equal(report->limits.discharge_ma, (discharge) == CAUSE_MAXIMUM ? 30000 : 0);             \
    } while (0)
#define expect_both(expected_state, switches, cause) expect(expected_state, switches, cause, cause)

static void expect_allowance(int32_t charge_ma, int32_t discharge_ma)
{
    assert_int_equal(core.allowance.charge_ma, charge_ma);
    assert_int_equal(core.allowance.discharge_ma, discharge_ma);
}

static void a_store_starts_runs_and_unloads_before_it_stops(void **state)
{
    run(10);
    expect_both(STATE_BOOT, 0, CAUSE_STARTING);
    assert_false(known(report->voltage_mv) || known(report->cell_min_mv));
    assert_int_equal(report->limits.charge_mv, 49200);
    run(100);
    expect_both(STATE_READY, 0, CAUSE_STARTING);
    expect_allowance(UNKNOWN, UNKNOWN);
    run(1000);
    expect_both(STATE_PRECHARGE, ROLE_BIT(OUTPUT_NEGATIVE) | ROLE_BIT(OUTPUT_PRECHARGE), CAUSE_PRECHARGING);
    expect_allowance(UNKNOWN, UNKNOWN);
    run(1000);
    expect_both(STATE_RUNNING, CLOSED | CHARGE | DISCHARGE, CAUSE_MAXIMUM);
    assert_int_equal(report->voltage_mv, 44400);
    assert_int_equal(report->limits.discharge_mv, 38400);
    assert_int_equal(report->faults, 0);

    current_ma = -20000;
    run(100);
    bench.requests.stop = true;
    run(10);
    expect_both(STATE_UNLOADING, CLOSED, CAUSE_REMOTE);
    bench.requests.stop = false;
    run(10);
    expect_both(STATE_UNLOADING, CLOSED, CAUSE_NOT_REQUESTED);
    bench.requests.stop = true;
    current_ma = 0;
    run(20);
    expect_both(STATE_STOPPED, 0, CAUSE_REMOTE);
    assert_false(decisions.connected);
}

static void a_hard_trip_outlives_the_power_until_the_button_is_pressed(void **state)
{
    struct core_retained retained;

    run(3000);
    cells_mv[9] = 4600;
    run(20);
    assert_true(on(OUTPUT_POSITIVE));
    run(10);
    expect_both(STATE_FAULT, 0, CAUSE_FAULT(FAULT_CELL_OVERVOLTAGE));
    assert_int_equal(core_fault_place(&core, FAULT_CELL_OVERVOLTAGE), place_of(1, 3));
    assert_int_equal(report->alarms, BMS_ALARM_BIT(BMS_ALARM_HIGH_VOLTAGE));
    assert_true(on(OUTPUT_FAULT_LAMP));

    core_retain(&core, &retained);
    core_start(&core, NULL, &retained);
    core_retain(&core, &retained);
    core_start(&core, &bench.settings, &retained);
    cells_mv[9] = 3700;
    bench_input(&bench, INPUT_RESET, true);
    run(5000);
    expect_both(STATE_FAULT, 0, CAUSE_FAULT(FAULT_CELL_OVERVOLTAGE));
    bench_input(&bench, INPUT_RESET, false);
    run(10);
    bench_input(&bench, INPUT_RESET, true);
    run(3000);
    assert_int_equal(report->state, STATE_RUNNING);
}

static void a_vehicles_key_clears_a_configured_trip(void **state)
{
    bench.settings.mode = MODE_EV;
    bench_input(&bench, INPUT_KEY, true);
    run(3000);
    expect_both(STATE_DRIVE, CLOSED | DISCHARGE, CAUSE_MAXIMUM);
    silent = true;
    run(600);
    silent = false;
    run(5000);
    expect_both(STATE_FAULT, 0, CAUSE_FAULT(FAULT_MODULE_SILENT));
    bench_input(&bench, INPUT_KEY, false);
    run(10);
    expect_both(STATE_READY, 0, CAUSE_NOT_REQUESTED);
}

static void a_sag_does_not_stop_a_vehicle_once_its_contactors_are_closing(void **state)
{
    bench.settings.mode = MODE_EV;
    bench_input(&bench, INPUT_KEY, true);
    while (!on(OUTPUT_POSITIVE))
        run(10);
    set_cells(3100);
    run(1000);
    expect(STATE_DRIVE, CLOSED | DISCHARGE, CAUSE_MAXIMUM, CAUSE_CELL_LOW);
}

static void the_time_to_start_ends_with_the_first_whole_readings(void **state)
{
    bench.measurements.timing.start_ms = 60000;
    run(3000);
    silent = true;
    run(510);
    expect_both(STATE_FAULT, 0, CAUSE_FAULT(FAULT_MODULE_SILENT));
}

static void it_does_not_start_into_a_fault_that_is_still_in_its_delay(void **state)
{
    for (int direct = 0; direct <= 1; direct++) {
        start(state);
        bench.settings.mode = direct ? MODE_EV : MODE_ESS;
        bench.settings.charger_connection = CHARGER_DIRECT;
        bench_input(&bench, INPUT_AC_PRESENT, direct);
        cells_mv[0] = 3250;
        cells_mv[6] = 3990;
        run(2000);
        expect(STATE_READY, 0, CAUSE_FAULT(FAULT_CELL_SPREAD),
               direct ? CAUSE_PLUGGED_IN : CAUSE_FAULT(FAULT_CELL_SPREAD));
    }
}

static void a_direct_charger_needs_no_contactors_and_rides_out_a_delay(void **state)
{
    bench.settings.mode = MODE_EV;
    bench.settings.charger_connection = CHARGER_DIRECT;
    bench_input(&bench, INPUT_AC_PRESENT, true);
    run(100);
    cells_mv[0] = 3250;
    cells_mv[6] = 3990;
    run(2000);
    expect(STATE_CHARGE, CHARGE | ROLE_BIT(OUTPUT_PILOT_READY), CAUSE_MAXIMUM, CAUSE_PLUGGED_IN);
    assert_true(decisions.connected);
    expect_allowance(30000, 30000);
    set_cells(4116);
    run(30);
    expect(STATE_READY, 0, CAUSE_FULL, CAUSE_PLUGGED_IN);
}

static void a_failed_precharge_is_the_cause_while_it_waits(void **state)
{
    path_open = true;
    run(2000);
    expect_both(STATE_FAULT, 0, CAUSE_FAULT(FAULT_PRECHARGE_OPEN));
    run(20000);
    path_open = false;
    run(20000);
    expect_both(STATE_FAULT, 0, CAUSE_FAULT(FAULT_PRECHARGE_OPEN));
    bench.requests.reset_faults = true;
    run(3000);
    assert_int_equal(report->state, STATE_RUNNING);
}

static void with_no_proof_of_precharge_it_stays_open(void **state)
{
    bench.settings.current_sensor = CURRENT_NONE;
    run(3000);
    expect_both(STATE_FAULT, 0, CAUSE_FAULT(FAULT_PRECHARGE_UNVERIFIABLE));
}

static void each_enable_follows_its_own_direction(void **state)
{
    run(3000);
    sensors_dc[0] = 20;
    run(30);
    expect(STATE_RUNNING, CLOSED | DISCHARGE, CAUSE_COLD, CAUSE_MAXIMUM);
    assert_int_equal(report->limits.charge_mv, 44400);

    start(state);
    set_cells(3100);
    run(3000);
    expect(STATE_RUNNING, CLOSED | CHARGE, CAUSE_MAXIMUM, CAUSE_CELL_LOW);
    assert_false(report->wants_charge);
    set_cells(3040);
    run(2000);
    assert_true(report->wants_charge);

    start(state);
    set_cells(4120);
    run(3000);
    expect(STATE_RUNNING, CLOSED | DISCHARGE, CAUSE_FULL, CAUSE_MAXIMUM);

    start(state);
    bench.requests.charge_max_ma = bench.requests.discharge_max_ma = 1;
    run(3000);
    assert_true(on(OUTPUT_CHARGE_ENABLE) && on(OUTPUT_DISCHARGE_ENABLE));
}

static void a_shunt_trip_fires_for_a_fault_and_not_for_a_restart(void **state)
{
    bench.settings.disconnect = DISCONNECT_SHUNT_TRIP;
    run(10);
    expect_both(STATE_BOOT, 0, CAUSE_STARTING);
    run(100);
    expect_both(STATE_READY, 0, CAUSE_STARTING);
    current_ma = 20000;
    run(1000);
    expect_both(STATE_RUNNING, ROLE_BIT(OUTPUT_NEGATIVE) | CHARGE | DISCHARGE, CAUSE_MAXIMUM);
    sensors_dc[1] = 560;
    run(600);
    expect_both(STATE_UNLOADING, ROLE_BIT(OUTPUT_NEGATIVE), CAUSE_FAULT(FAULT_OVERTEMPERATURE));
    current_ma = 0;
    run(30);
    expect_both(STATE_FAULT, ROLE_BIT(OUTPUT_TRIP), CAUSE_FAULT(FAULT_OVERTEMPERATURE));
}

static void only_a_device_that_hears_the_limits_is_held_to_the_taper(void **state)
{
    static const struct {
        int32_t mode, inverter, charger, low_mv, high_mv, charge_ma, discharge_ma;
    } cases[] = {
        { MODE_ESS, INVERTER_VICTRON, CHARGER_RELAY, 3300, 4050, 15000, 15000 },
        { MODE_ESS, INVERTER_NONE, CHARGER_RELAY, 3300, 4050, 30000, 30000 },
        { MODE_ESS, INVERTER_NONE, CHARGER_ELCON, 3300, 4050, 15000, 30000 },
        { MODE_ESS, INVERTER_NONE, CHARGER_RELAY, 3300, 4120, 0, 30000 },
        { MODE_ESS, INVERTER_NONE, CHARGER_RELAY, 3200, 4050, 30000, 0 },
        { MODE_EV, INVERTER_VICTRON, CHARGER_RELAY, 3300, 4050, 30000, 30000 },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(state);
        bench.settings.spread_trip_mv = 1000;
        bench.settings.balancing = SETTING_NO;
        bench.settings.mode = cases[i].mode;
        bench.settings.inverter = cases[i].inverter;
        bench.settings.charger = cases[i].charger;
        bench_input(&bench, INPUT_AC_PRESENT, true);
        cells_mv[0] = cases[i].low_mv;
        cells_mv[6] = cases[i].high_mv;
        run(3000);
        expect_allowance(cases[i].charge_ma, cases[i].discharge_ma);
    }
}

static void a_device_is_given_time_to_follow_a_falling_limit(void **state)
{
    run(3000);
    bench.requests.charge_max_ma = bench.requests.discharge_max_ma = 100;
    run(10);
    expect_allowance(29940, 29940);
    run(4990);
    assert_in_range(core.allowance.charge_ma, 10900, 11100); /* 0.1 A + 29.9 A / e, less rounding */
    run(25000);
    expect_allowance(100, 100);
    bench.requests.stop = true;
    run(10);
    expect_allowance(UNKNOWN, UNKNOWN);

    start(state);
    bench.settings.limit_grace_s = 30;
    run(3000);
    bench.requests.charge_max_ma = 1499;
    run(10);
    expect_allowance(29980, 30000);
}

static void only_cells_above_the_floor_and_the_gap_are_bled_in_bursts(void **state)
{
    set_cells(3600);
    cells_mv[2] = 3900;
    run(3000);
    assert_int_equal(decisions.bleed[0], 0);

    set_cells(3950);
    cells_mv[2] = 3965;
    cells_mv[11] = 3966;
    run(600);
    assert_int_equal(decisions.bleed[0], 0);
    assert_int_equal(decisions.bleed[1], 1 << 5);
    assert_int_equal(decisions.bleed_floor_mv, 3965);
    assert_int_equal(report->cells_bleeding, 1);

    unsigned resting_ms = 0;

    for (unsigned ms = 0; ms < 20500; ms += CYCLE_MS) {
        run(CYCLE_MS);
        resting_ms += decisions.bleed[1] ? 0 : CYCLE_MS;
    }
    assert_int_equal(resting_ms, 500);
}

/* Module 1's samples are one ahead of module 2's. */
static void step_every_cell(int32_t step_mv)
{
    for (unsigned cell = 0; cell < 12; cell++) {
        cells_mv[cell] += step_mv;
        if (cell < 6)
            module_put_cell(&bench.measurements.modules[0], cell,
                            cells_mv[cell] - wire_drop_mv(decisions.bleed[0], cell), now_ms);
    }
}

static void a_step_of_the_load_misleads_no_burst(void **state)
{
    for (int32_t step_mv = -50; step_mv <= 50; step_mv += 100) {
        for (uint32_t at_ms = 400; at_ms < 1000; at_ms += CYCLE_MS) {
            start(state);
            set_cells(4000);
            cells_mv[7] = 4020;
            run(at_ms);
            step_every_cell(step_mv);
            run(1000);
            assert_int_equal(decisions.bleed[0], 0);
            assert_int_equal(decisions.bleed[1], 1 << 1);
            assert_in_range(report->cell_max_mv, 4018 + step_mv, 4022 + step_mv);
        }
    }
}

static void a_bled_cell_is_charged_by_its_true_voltage(void **state)
{
    set_cells(4030);
    cells_mv[7] = 4060;
    run(3000);
    assert_int_equal(decisions.bleed[1], 1 << 1);
    while (cells_mv[7] < 4080) {
        cells_mv[7]++;
        run(100);
    }
    cells_mv[6] -= 12;
    cells_mv[7] += 24;
    cells_mv[8] -= 12;
    run(30);
    assert_int_equal(report->cell_max_mv, 4080);
    set_cells(4030);
    cells_mv[7] = 4080;
    for (unsigned ms = 0; ms < 45000; ms += CYCLE_MS) {
        run(CYCLE_MS);
        assert_int_equal(report->cell_max_mv, 4080);
        assert_int_equal(report->limits.charge_ma, 6000);
    }
}

static void bleeding_stops_for_heat_for_doubtful_readings_and_while_driving(void **state)
{
    for (int reason = 0; reason < 5; reason++) {
        start(state);
        set_cells(3950);
        cells_mv[0] = 4000;
        run(3000);
        assert_int_equal(decisions.bleed[0], 1);
        sensors_dc[0] = reason == 0 ? 450 : 200;
        cells_mv[8] = reason == 1 ? 0 : 3950;
        bench.measurements.raised = reason == 2 ? FAULT_BIT(FAULT_MODULE_DUPLICATE) : 0;
        bench.settings.mode = reason == 3 ? MODE_EV : MODE_ESS;
        bench_input(&bench, INPUT_KEY, true);
        bench.settings.balancing = reason != 4;
        run(30);
        assert_int_equal(decisions.bleed[0], 0);
    }
}

static void the_thermostats_have_hysteresis_and_never_heat_blind(void **state)
{
    static const struct {
        int32_t cold_dc, hot_dc;
        bool heater, cooler;
    } steps[] = {
        { 80, 200, false, false },  { 79, 200, true, false },   { 109, 200, true, false },
        { 110, 200, false, false }, { 0, 320, false, false },   { 200, 351, false, true },
        { 200, 321, false, true },  { 200, 320, false, false }, { 0, SENSOR_BROKEN_DC, false, false },
    };

    for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
        sensors_dc[0] = steps[i].cold_dc;
        sensors_dc[1] = steps[i].hot_dc;
        run(50);
        assert_int_equal(on(OUTPUT_HEATER), steps[i].heater);
        assert_int_equal(on(OUTPUT_COOLER), steps[i].cooler);
    }
}

static void without_settings_it_stays_open_and_says_why(void **state)
{
    run(3000);
    core_start(&core, NULL, NULL);
    core_step(&core, NULL, &bench.measurements, &bench.requests, now_ms, &decisions);
    expect_both(STATE_UNCONFIGURED, 0, CAUSE_FAULT(FAULT_UNCONFIGURED));
    assert_false(decisions.outputs[OUTPUT_POSITIVE] || known(report->limits.charge_mv));
    measurements_raise(&bench.measurements, FAULT_SETTINGS_UNREADABLE, PLACE_NONE);
    core_step(&core, NULL, &bench.measurements, &bench.requests, now_ms, &decisions);
    expect_both(STATE_UNCONFIGURED, 0, CAUSE_FAULT(FAULT_SETTINGS_UNREADABLE));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_store_starts_runs_and_unloads_before_it_stops, start),
        cmocka_unit_test_setup(a_hard_trip_outlives_the_power_until_the_button_is_pressed, start),
        cmocka_unit_test_setup(a_vehicles_key_clears_a_configured_trip, start),
        cmocka_unit_test_setup(a_sag_does_not_stop_a_vehicle_once_its_contactors_are_closing, start),
        cmocka_unit_test_setup(the_time_to_start_ends_with_the_first_whole_readings, start),
        cmocka_unit_test_setup(it_does_not_start_into_a_fault_that_is_still_in_its_delay, start),
        cmocka_unit_test_setup(a_direct_charger_needs_no_contactors_and_rides_out_a_delay, start),
        cmocka_unit_test_setup(a_failed_precharge_is_the_cause_while_it_waits, start),
        cmocka_unit_test_setup(with_no_proof_of_precharge_it_stays_open, start),
        cmocka_unit_test_setup(each_enable_follows_its_own_direction, start),
        cmocka_unit_test_setup(a_shunt_trip_fires_for_a_fault_and_not_for_a_restart, start),
        cmocka_unit_test_setup(only_a_device_that_hears_the_limits_is_held_to_the_taper, start),
        cmocka_unit_test_setup(a_device_is_given_time_to_follow_a_falling_limit, start),
        cmocka_unit_test_setup(only_cells_above_the_floor_and_the_gap_are_bled_in_bursts, start),
        cmocka_unit_test_setup(a_step_of_the_load_misleads_no_burst, start),
        cmocka_unit_test_setup(a_bled_cell_is_charged_by_its_true_voltage, start),
        cmocka_unit_test_setup(bleeding_stops_for_heat_for_doubtful_readings_and_while_driving, start),
        cmocka_unit_test_setup(the_thermostats_have_hysteresis_and_never_heat_blind, start),
        cmocka_unit_test_setup(without_settings_it_stays_open_and_says_why, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
