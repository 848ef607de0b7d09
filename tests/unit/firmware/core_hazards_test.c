#include "firmware/core/hazards.h"
#include "tests/unit/firmware/core_bench.h"

static struct bench bench;
static struct findings findings;
static struct allowance allowance;
static uint32_t running_ms;

static int start(void **state)
{
    bench_start(&bench);
    allowance = (struct allowance){ UNKNOWN, UNKNOWN };
    running_ms = 60000;
    return 0;
}

static enum evidence found(enum fault_id fault)
{
    findings_clear(&findings);
    hazards_find(&bench.cycle, allowance, running_ms, &findings);
    return evidence_of(&findings, fault);
}

static void set_high(int32_t mv)
{
    bench_cells(&bench, 3700, mv);
}

static void set_low(int32_t mv)
{
    bench_cells(&bench, mv, 3700);
}

static void set_spread(int32_t mv)
{
    bench_cells(&bench, 2700, 2700 + mv);
}

static void set_hot(int32_t dc)
{
    bench_temperatures(&bench, 200, dc);
}

static void set_cold(int32_t dc)
{
    bench_temperatures(&bench, dc, 200);
}

static void set_current(int32_t ma)
{
    bench_current(&bench, ma);
}

static void a_healthy_pack_shows_nothing(void **state)
{
    found(FAULT_CELL_OVERVOLTAGE);
    assert_int_equal(findings.at_least[EVIDENCE_LINGERING], 0);
}

/* Each value is the last that gives the level before: one step further gives the next. */
static void every_limit_is_exact(void **state)
{
    static const struct {
        enum fault_id fault;
        void (*set)(int32_t);
        int32_t step, clear, lingering, present;
    } limits[] = {
        { FAULT_CELL_OVERVOLTAGE, set_high, 1, 4180, 4200, 4250 },
        { FAULT_CELL_VOLTAGE_HIGH, set_high, 1, 4130, 4150, UNKNOWN },
        { FAULT_CELL_UNDERVOLTAGE, set_low, -1, 3200, 3000, 2500 },
        { FAULT_CELL_VOLTAGE_LOW, set_low, -1, 3070, 3050, UNKNOWN },
        { FAULT_CELL_SPREAD, set_spread, 1, 680, 700, 1400 },
        { FAULT_CELL_IMBALANCE, set_spread, 1, 180, 200, UNKNOWN },
        { FAULT_OVERTEMPERATURE, set_hot, 1, 530, 550, 650 },
        { FAULT_TEMPERATURE_HIGH, set_hot, 1, 480, 500, UNKNOWN },
        { FAULT_UNDERTEMPERATURE, set_cold, -1, -180, -200, -300 },
        { FAULT_TEMPERATURE_LOW, set_cold, -1, -130, -150, UNKNOWN },
        { FAULT_CHARGE_OVERTEMPERATURE, set_hot, 1, 429, 449, 550 },
        { FAULT_CHARGE_UNDERTEMPERATURE, set_cold, -1, 41, 21, 0 },
        { FAULT_CHARGE_OVERCURRENT, set_current, 1, 50000, 50000, 100000 },
        { FAULT_DISCHARGE_OVERCURRENT, set_current, -1, -50000, -50000, -100000 },
        { FAULT_CHARGE_LIMIT_EXCEEDED, set_current, 1, 11100, 11100, UNKNOWN },
        { FAULT_CHARGE_LIMIT_IGNORED, set_current, 1, 11100, 11100, UNKNOWN },
        { FAULT_DISCHARGE_LIMIT_EXCEEDED, set_current, -1, -25500, -25500, UNKNOWN },
        { FAULT_DISCHARGE_LIMIT_IGNORED, set_current, -1, -25500, -25500, UNKNOWN },
    };

    for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
        const enum fault_id fault = limits[i].fault;

        start(state);
        allowance = (struct allowance){ 8000, 20000 };
        limits[i].set(limits[i].clear);
        assert_int_equal(found(fault), EVIDENCE_NONE);
        if (limits[i].lingering != limits[i].clear) {
            limits[i].set(limits[i].clear + limits[i].step);
            assert_int_equal(found(fault), EVIDENCE_LINGERING);
            limits[i].set(limits[i].lingering);
            assert_int_equal(found(fault), EVIDENCE_LINGERING);
        }
        limits[i].set(limits[i].lingering + limits[i].step);
        assert_int_equal(found(fault), EVIDENCE_PRESENT);
        limits[i].set(known(limits[i].present) ? limits[i].present : 30000 * limits[i].step);
        assert_int_equal(found(fault), EVIDENCE_PRESENT);
        if (known(limits[i].present)) {
            limits[i].set(limits[i].present + limits[i].step);
            assert_int_equal(found(fault), EVIDENCE_HARD);
        }
    }
}

static void a_hard_limit_needs_three_samples_and_a_configured_one_two(void **state)
{
    bench.pack.cell_high.latest = bench.pack.cell_high.value = 4600;
    bench.pack.cell_low.latest = bench.pack.cell_low.value = 2000;
    assert_int_equal(found(FAULT_CELL_OVERVOLTAGE), EVIDENCE_PRESENT);
    assert_int_equal(found(FAULT_CELL_UNDERVOLTAGE), EVIDENCE_PRESENT);
    assert_int_equal(found(FAULT_CELL_SPREAD), EVIDENCE_PRESENT);

    bench.pack.cell_high.value = bench.pack.cell_low.value = 3700;
    assert_int_equal(found(FAULT_CELL_OVERVOLTAGE), EVIDENCE_SUSPECT);
    assert_int_equal(found(FAULT_CELL_UNDERVOLTAGE), EVIDENCE_SUSPECT);
    assert_int_equal(found(FAULT_CELL_SPREAD), EVIDENCE_SUSPECT);

    bench.pack.cell_high.latest = bench.pack.cell_low.latest = 4200;
    assert_int_equal(found(FAULT_CELL_OVERVOLTAGE), EVIDENCE_NONE);
    assert_int_equal(found(FAULT_CELL_SPREAD), EVIDENCE_NONE);

    bench.pack.current_ma = (struct samples){ .latest = 500000, .low = -500000, .median = 0, .high = 500000 };
    assert_int_equal(found(FAULT_CHARGE_OVERCURRENT), EVIDENCE_SUSPECT);
    assert_int_equal(found(FAULT_DISCHARGE_OVERCURRENT), EVIDENCE_NONE);
}

static void a_spread_blames_the_cell_further_from_the_mean(void **state)
{
    bench_cells(&bench, 3000, 4000);
    bench.pack.cell_mean_mv = 3499;
    found(FAULT_CELL_SPREAD);
    assert_int_equal(findings.places[FAULT_CELL_SPREAD], bench.pack.cell_high.place);
    bench.pack.cell_mean_mv = 3500;
    found(FAULT_CELL_SPREAD);
    assert_int_equal(findings.places[FAULT_CELL_SPREAD], bench.pack.cell_low.place);

    bench.pack.cells_whole = false;
    assert_int_equal(found(FAULT_CELL_SPREAD), EVIDENCE_NONE);
}

static void a_wide_spread_warning_clears_a_tenth_lower(void **state)
{
    bench.settings.spread_warning_mv = 600;
    set_spread(541);
    assert_int_equal(found(FAULT_CELL_IMBALANCE), EVIDENCE_LINGERING);
}

static void a_cell_at_its_charge_target_is_no_warning(void **state)
{
    bench.settings.cell_charge_mv = 4170;
    set_high(4190);
    assert_int_equal(found(FAULT_CELL_VOLTAGE_HIGH), EVIDENCE_LINGERING);
    set_high(4191);
    assert_int_equal(found(FAULT_CELL_VOLTAGE_HIGH), EVIDENCE_PRESENT);
}

static void the_chemistry_caps_the_hard_current(void **state)
{
    bench.settings.capacity_mah = 12000;
    set_current(60001);
    assert_int_equal(found(FAULT_CHARGE_OVERCURRENT), EVIDENCE_HARD);
    set_current(-60001);
    assert_int_equal(found(FAULT_DISCHARGE_OVERCURRENT), EVIDENCE_PRESENT);
}

static void a_load_may_be_excused_its_limit_but_is_still_reported(void **state)
{
    set_current(-20000);
    assert_int_equal(found(FAULT_DISCHARGE_LIMIT_EXCEEDED), EVIDENCE_NONE);
    allowance.discharge_ma = 0;
    bench.settings.discharge_enforcement = ENFORCE_WARN;
    assert_int_equal(found(FAULT_DISCHARGE_LIMIT_EXCEEDED), EVIDENCE_PRESENT);
    assert_int_equal(found(FAULT_DISCHARGE_LIMIT_IGNORED), EVIDENCE_NONE);
    bench.pack.cell_low = (struct extreme){ 2999, 3000, 3000, bench.pack.cell_low.place };
    assert_int_equal(found(FAULT_DISCHARGE_LIMIT_IGNORED), EVIDENCE_NONE);
    bench.pack.cell_low.value = 2999;
    assert_int_equal(found(FAULT_DISCHARGE_LIMIT_IGNORED), EVIDENCE_PRESENT);
}

static enum evidence found_with_the_sign_in_doubt(enum fault_id fault)
{
    findings_clear(&findings);
    findings_add_if(&findings, FAULT_CURRENT_REVERSED, true);
    hazards_find(&bench.cycle, allowance, running_ms, &findings);
    return evidence_of(&findings, fault);
}

static void with_its_sign_in_doubt_any_current_may_be_a_charge(void **state)
{
    set_cold(-1);
    set_current(-1501);
    assert_int_equal(found(FAULT_CHARGED_PAST_LIMIT), EVIDENCE_NONE);
    assert_int_equal(found_with_the_sign_in_doubt(FAULT_CHARGED_PAST_LIMIT), EVIDENCE_PRESENT);
    set_current(1501);
    assert_int_equal(found_with_the_sign_in_doubt(FAULT_CHARGED_PAST_LIMIT), EVIDENCE_PRESENT);
    set_current(-1500);
    assert_int_equal(found_with_the_sign_in_doubt(FAULT_CHARGED_PAST_LIMIT), EVIDENCE_NONE);
}

static void charging_past_a_hard_temperature_is_found(void **state)
{
    set_current(1501);
    set_cold(0);
    assert_int_equal(found(FAULT_CHARGED_PAST_LIMIT), EVIDENCE_NONE);
    set_cold(-1);
    assert_int_equal(found(FAULT_CHARGED_PAST_LIMIT), EVIDENCE_PRESENT);
    assert_int_equal(findings.places[FAULT_CHARGED_PAST_LIMIT], bench.pack.coldest.place);
    set_hot(551);
    assert_int_equal(found(FAULT_CHARGED_PAST_LIMIT), EVIDENCE_PRESENT);
    set_current(1500);
    assert_int_equal(found(FAULT_CHARGED_PAST_LIMIT), EVIDENCE_NONE);
}

static void unknown_readings_pass_no_limit(void **state)
{
    const struct extreme unknown = { UNKNOWN, UNKNOWN, UNKNOWN, PLACE_NONE };

    bench.pack.cell_high = bench.pack.cell_low = bench.pack.hottest = bench.pack.coldest = unknown;
    bench.pack.current_ma = SAMPLES_UNKNOWN;
    bench.pack.cells_whole = bench.pack.sensors_whole = bench.pack.all_answer = false;
    bench.pack.cell_count = 0;
    bench.pack.silent_module = place_of(1, 0);
    found(FAULT_MODULE_SILENT);
    assert_int_equal(findings.at_least[EVIDENCE_LINGERING],
                     FAULT_BIT(FAULT_MODULE_SILENT) | FAULT_BIT(FAULT_CURRENT_SENSOR));
    assert_int_equal(findings.places[FAULT_MODULE_SILENT], place_of(1, 0));
}

static void nothing_is_missing_before_it_is_due(void **state)
{
    bench.pack.silent_module = place_of(0, 0);
    bench.pack.current_ma = SAMPLES_UNKNOWN;
    running_ms = 999;
    assert_int_equal(found(FAULT_MODULE_SILENT), EVIDENCE_NONE);
    running_ms = 1000;
    assert_int_equal(found(FAULT_MODULE_SILENT), EVIDENCE_PRESENT);
    running_ms = 2999;
    assert_int_equal(found(FAULT_CURRENT_SENSOR), EVIDENCE_NONE);
    running_ms = 3000;
    assert_int_equal(found(FAULT_CURRENT_SENSOR), EVIDENCE_PRESENT);
}

static void broken_wires_and_wrong_counts_are_named(void **state)
{
    bench.pack.open_wire = place_of(0, 3);
    assert_int_equal(found(FAULT_SENSE_WIRE_OPEN), EVIDENCE_PRESENT);
    bench.pack.open_wire_agreed = true;
    assert_int_equal(found(FAULT_SENSE_WIRE_OPEN), EVIDENCE_HARD);

    bench.settings.strings = 2;
    assert_int_equal(found(FAULT_CELL_COUNT), EVIDENCE_PRESENT);
    bench.pack.cell_count = 24;
    assert_int_equal(found(FAULT_CELL_COUNT), EVIDENCE_NONE);
}

static void a_missing_temperature_has_one_name(void **state)
{
    bench.pack.sensors_whole = false;
    assert_int_equal(found(FAULT_TEMPERATURE_UNTRUSTED), EVIDENCE_PRESENT);

    bench.pack.broken_sensor = place_of(0, 1);
    found(FAULT_TEMPERATURE_SENSOR);
    assert_int_equal(findings.at_least[EVIDENCE_PRESENT], FAULT_BIT(FAULT_TEMPERATURE_SENSOR));

    bench.pack.broken_sensor = PLACE_NONE;
    bench.pack.partial_module = place_of(0, 0);
    found(FAULT_MODULE_FRAME_MISSING);
    assert_int_equal(findings.at_least[EVIDENCE_PRESENT], FAULT_BIT(FAULT_MODULE_FRAME_MISSING));

    bench.pack.partial_module = PLACE_NONE;
    bench.settings.temperature_source = TEMPERATURE_WAIVED;
    found(FAULT_TEMPERATURE_WAIVED);
    assert_int_equal(findings.at_least[EVIDENCE_PRESENT], FAULT_BIT(FAULT_TEMPERATURE_WAIVED));
}

static void absent_sensors_are_reported(void **state)
{
    bench.settings.current_sensor = CURRENT_NONE;
    bench.pack.current_ma = SAMPLES_UNKNOWN;
    assert_int_equal(found(FAULT_NO_CURRENT_SENSOR), EVIDENCE_PRESENT);
    assert_int_equal(found(FAULT_CURRENT_SENSOR), EVIDENCE_NONE);
    bench.settings.mode = MODE_EV;
    assert_int_equal(found(FAULT_NO_CURRENT_SENSOR), EVIDENCE_PRESENT);
    bench.settings.mode = MODE_EVCC;
    assert_int_equal(found(FAULT_NO_CURRENT_SENSOR), EVIDENCE_NONE);

    bench_link(&bench, 0);
    assert_int_equal(found(FAULT_LINK_VOLTAGE_SENSOR), EVIDENCE_NONE);
    bench_link(&bench, UNKNOWN);
    assert_int_equal(found(FAULT_LINK_VOLTAGE_SENSOR), EVIDENCE_PRESENT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_healthy_pack_shows_nothing, start),
        cmocka_unit_test_setup(every_limit_is_exact, start),
        cmocka_unit_test_setup(a_hard_limit_needs_three_samples_and_a_configured_one_two, start),
        cmocka_unit_test_setup(a_spread_blames_the_cell_further_from_the_mean, start),
        cmocka_unit_test_setup(a_wide_spread_warning_clears_a_tenth_lower, start),
        cmocka_unit_test_setup(a_cell_at_its_charge_target_is_no_warning, start),
        cmocka_unit_test_setup(the_chemistry_caps_the_hard_current, start),
        cmocka_unit_test_setup(a_load_may_be_excused_its_limit_but_is_still_reported, start),
        cmocka_unit_test_setup(with_its_sign_in_doubt_any_current_may_be_a_charge, start),
        cmocka_unit_test_setup(charging_past_a_hard_temperature_is_found, start),
        cmocka_unit_test_setup(unknown_readings_pass_no_limit, start),
        cmocka_unit_test_setup(nothing_is_missing_before_it_is_due, start),
        cmocka_unit_test_setup(broken_wires_and_wrong_counts_are_named, start),
        cmocka_unit_test_setup(a_missing_temperature_has_one_name, start),
        cmocka_unit_test_setup(absent_sensors_are_reported, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
