/* The measurements and their summary, which only make sense together. */
#include "tests/unit/firmware/core_bench.h"

static struct bench bench;
static struct measurements *const measurements = &bench.measurements;
static const struct summary *const pack = &bench.pack;
static int32_t cells_mv[2][6], sensors_dc[2][2];
static uint32_t now_ms;

static void summarise_now(void)
{
    measurements_expire(measurements, now_ms);
    summarise(&bench.settings, measurements, &bench.pack);
}

static void scan_module(unsigned index, unsigned cells, unsigned sensors)
{
    for (unsigned cell = 0; cell < cells; cell++)
        module_put_cell(&measurements->modules[index], cell, cells_mv[index][cell], now_ms);
    for (unsigned sensor = 0; sensor < sensors; sensor++)
        module_put_sensor(&measurements->modules[index], sensor, sensors_dc[index][sensor], now_ms);
}

static void scan(unsigned times)
{
    while (times-- > 0) {
        scan_module(0, 6, 2);
        scan_module(1, 6, 2);
        reading_put(&measurements->current_ma, 0, now_ms, 100);
    }
    summarise_now();
}

static int start(void **state)
{
    bench_start(&bench);
    now_ms = UINT32_MAX - 200;
    for (unsigned index = 0; index < 2; index++) {
        for (unsigned cell = 0; cell < 6; cell++)
            cells_mv[index][cell] = 3700;
        sensors_dc[index][0] = sensors_dc[index][1] = 200;
    }
    return 0;
}

static void nothing_is_known_before_three_samples(void **state)
{
    scan(2);
    assert_false(pack->complete || pack->all_answer || pack->cells_whole || pack->sensors_whole);
    assert_false(known(pack->cell_high.value) || known(pack->cell_low.value) || known(pack->voltage_mv));
    assert_false(known(pack->hottest.value) || known(pack->coldest.value) || known(pack->temperature_dc));
    assert_false(known(pack->current_ma.latest) || known(module_cell_mv(&measurements->modules[0], 0)));
    assert_int_equal(pack->silent_module, place_of(0, 0));
    scan(1);
    assert_true(pack->complete);
    assert_int_equal(pack->silent_module | pack->partial_module | pack->wild_samples, 0);
}

static void extremes_and_means_are_found_with_their_first_places(void **state)
{
    cells_mv[0][2] = cells_mv[1][2] = 3640;
    cells_mv[1][0] = cells_mv[1][5] = 3820;
    sensors_dc[0][1] = -400;
    sensors_dc[1][0] = 280;
    bench.settings.strings = 2;
    bench.settings.cells_in_series = 6;
    scan(3);
    assert_int_equal(pack->cell_low.value, 3640);
    assert_int_equal(pack->cell_low.place, place_of(0, 2));
    assert_int_equal(pack->cell_high.value, 3820);
    assert_int_equal(pack->cell_high.place, place_of(1, 0));
    assert_int_equal(pack->voltage_mv, 22260);
    assert_int_equal(pack->cell_mean_mv, 3710);
    assert_int_equal(pack->coldest.value, -400);
    assert_int_equal(pack->hottest.place, place_of(1, 0));
    assert_int_equal(pack->temperature_dc, 70);
    assert_int_equal(module_sensor_dc(&measurements->modules[0], 1), -400);
    assert_false(known(module_sensor_dc(&measurements->modules[0], 2)));
}

static void a_change_reaches_latest_then_value_then_agreed(void **state)
{
    scan(3);
    cells_mv[0][0] = 4600;
    cells_mv[1][0] = 2000;
    for (unsigned samples = 1; samples <= 3; samples++) {
        scan(1);
        assert_int_equal(pack->cell_high.latest, 4600);
        assert_int_equal(pack->cell_high.value, samples >= 2 ? 4600 : 3700);
        assert_int_equal(pack->cell_high.agreed, samples >= 3 ? 4600 : 3700);
        assert_int_equal(pack->cell_low.latest, 2000);
        assert_int_equal(pack->cell_low.value, samples >= 2 ? 2000 : 3700);
        assert_int_equal(pack->cell_low.agreed, samples >= 3 ? 2000 : 3700);
    }
    assert_int_equal(pack->wild_samples, 0);
}

static void a_wild_sample_is_dropped_and_counted(void **state)
{
    static const int32_t wild_mv[] = { 120000, 0, 4000, 3999 };

    scan(3);
    for (size_t i = 0; i < ARRAY_SIZE(wild_mv); i++) {
        cells_mv[0][3] = wild_mv[i];
        sensors_dc[1][1] = 900;
        scan(1);
        assert_true(pack->complete);
        assert_int_equal(pack->voltage_mv, 44400);
        assert_int_equal(pack->hottest.value, 200);
        cells_mv[0][3] = 3700;
        sensors_dc[1][1] = 200;
        scan(2);
    }
    assert_int_equal(pack->wild_samples, 3 + 4);

    measurements->modules[0].cell_set.wild_samples = UINT16_MAX;
    cells_mv[0][3] = 0;
    scan(1);
    cells_mv[0][3] = 3700;
    scan(1);
    assert_int_equal(measurements->modules[0].cell_set.wild_samples, UINT16_MAX);
}

static void a_silent_module_is_forgotten_and_the_others_still_count(void **state)
{
    scan(3);
    measurements->modules[1].voltage_mv = 22200;
    now_ms += 500;
    scan_module(0, 6, 2);
    summarise_now();
    assert_true(pack->all_answer);
    now_ms++;
    summarise_now();
    assert_int_equal(pack->silent_module, place_of(1, 0));
    assert_int_equal(pack->modules_online, 1);
    assert_int_equal(pack->cell_high.value, 3700);
    assert_false(known(pack->voltage_mv) || known(measurements->modules[1].voltage_mv));
    assert_false(known(module_cell_mv(&measurements->modules[1], 0)));
    scan(2);
    assert_false(pack->all_answer);
    scan(1);
    assert_true(pack->complete);
}

static void a_module_with_missing_frames_is_partial(void **state)
{
    for (unsigned round = 0; round < 3; round++) {
        scan_module(0, 6, 1);
        scan_module(1, 5, 2);
    }
    module_put_cell(&measurements->modules[1], 6, 3700, now_ms);
    summarise_now();
    assert_int_equal(pack->partial_module, place_of(0, 0));
    assert_int_equal(pack->silent_module, PLACE_NONE);
    assert_int_equal(pack->modules_online, 1);

    scan_module(0, 6, 2);
    summarise_now();
    assert_int_equal(pack->partial_module, place_of(0, 0));
    scan_module(0, 6, 2);
    scan_module(0, 6, 2);
    summarise_now();
    assert_int_equal(pack->partial_module, place_of(1, 0));
}

static void sensors_grow_old_on_their_own(void **state)
{
    scan(3);
    now_ms += 801;
    scan_module(0, 6, 2);
    scan_module(1, 6, 0);
    summarise_now();
    assert_true(pack->cells_whole);
    assert_false(pack->sensors_whole);
    assert_int_equal(pack->partial_module, place_of(1, 0));
}

static void every_lone_reading_grows_old(void **state)
{
    struct reading *const readings[] = { &measurements->current_ma, &measurements->link_mv,
                                         &measurements->external_dc, &measurements->supply_mv,
                                         &measurements->isolation_kohm };

    for (size_t i = 0; i < ARRAY_SIZE(readings); i++) {
        reading_put(readings[i], 3, now_ms, 300);
        reading_put(readings[i], 1, now_ms, 300);
        reading_put(readings[i], 2, now_ms, 300);
        measurements_expire(measurements, now_ms + 300);
        assert_memory_equal(&(struct samples[]){ reading_samples(readings[i]) },
                            (&(struct samples){ 2, 1, 2, 3 }), sizeof(struct samples));
        measurements_expire(measurements, now_ms + 301);
        assert_false(known(reading_samples(readings[i]).median));
    }
}

static void a_dead_tap_is_a_wire_and_not_a_voltage(void **state)
{
    cells_mv[1][2] = 500;
    scan(3);
    assert_int_equal(pack->cell_low.value, 500);
    assert_int_equal(module_cell_mv(&measurements->modules[1], 2), 500);
    cells_mv[1][2] = 499;
    scan(2);
    assert_int_equal(pack->open_wire, place_of(1, 2));
    assert_false(pack->open_wire_agreed || pack->cells_whole);
    assert_int_equal(pack->cell_low.value, 3700);
    assert_false(known(module_cell_mv(&measurements->modules[1], 2)));
    cells_mv[1][2] = -1;
    scan(2);
    assert_true(pack->open_wire_agreed);
}

static void a_dead_tap_is_told_from_a_cell_that_is_only_just_believable(void **state)
{
    cells_mv[0][0] = 0;
    cells_mv[1][0] = 500;
    cells_mv[1][1] = 0;
    scan(3);
    assert_int_equal(pack->open_wire, place_of(0, 0));
    cells_mv[0][0] = 3700;
    scan(3);
    assert_int_equal(pack->open_wire, place_of(1, 1));
}

static void unused_channels_are_left_out_of_the_count(void **state)
{
    bench.settings.ignore_cells_below_mv = 1000;
    cells_mv[0][5] = 999;
    scan(3);
    assert_int_equal(pack->open_wire, PLACE_NONE);
    assert_false(pack->cells_whole);
    bench.settings.cells_in_series = 11;
    scan(1);
    assert_int_equal(pack->voltage_mv, 11 * 3700);
    cells_mv[0][5] = 1000;
    scan(3);
    assert_int_equal(pack->cell_count, 12);
    bench.settings.ignore_cells_below_mv = 1;
    cells_mv[0][5] = 0;
    scan(3);
    assert_int_equal(pack->cell_count, 11);
}

static void opposite_errors_with_a_normal_sum_are_a_loose_wire(void **state)
{
    static const struct {
        unsigned cell;
        int32_t lower_mv, upper_mv;
        bool loose;
    } cases[] = {
        { 0, 4870, 2570, true }, { 4, 2570, 4870, true },  { 2, 3951, 3449, true },  { 2, 3950, 3450, false },
        { 2, 4700, 2923, true }, { 2, 4701, 2923, false }, { 2, 4700, 2925, false }, { 2, 4600, 3700, false },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(state);
        cells_mv[1][cases[i].cell] = cases[i].lower_mv;
        cells_mv[1][cases[i].cell + 1] = cases[i].upper_mv;
        scan(3);
        assert_int_equal(pack->open_wire, cases[i].loose ? place_of(1, cases[i].cell) : PLACE_NONE);
    }
}

static void a_broken_sensor_is_named_and_can_be_left_out(void **state)
{
    sensors_dc[1][1] = -550;
    scan(3);
    assert_int_equal(pack->coldest.value, -550);
    sensors_dc[1][1] = -551;
    scan(3);
    assert_int_equal(pack->broken_sensor, place_of(1, 1));
    assert_int_equal(pack->coldest.value, 200);
    assert_int_equal(pack->partial_module, PLACE_NONE);
    assert_false(pack->complete);

    bench.settings.only_temperature_sensor = 1;
    scan(1);
    assert_true(pack->complete);
    bench.settings.only_temperature_sensor = 2;
    scan(1);
    assert_int_equal(pack->broken_sensor, place_of(1, 1));
    bench.settings.only_temperature_sensor = 3;
    scan(1);
    assert_int_equal(pack->broken_sensor, place_of(0, 2));
    assert_int_equal(pack->partial_module, PLACE_NONE);
}

static void only_the_chosen_sensor_counts(void **state)
{
    for (unsigned index = 0; index < 2; index++)
        module_start(&measurements->modules[index], 6, 4);
    for (unsigned put = 0; put < 3 * 8; put++)
        module_put_sensor(&measurements->modules[put % 2], put / 2 % 4, put / 2 % 4 == 1 ? 250 : 900, now_ms);
    for (unsigned put = 0; put < 3 * 12; put++)
        module_put_cell(&measurements->modules[put % 2], put / 2 % 6, 3700, now_ms);
    bench.settings.only_temperature_sensor = 2;
    summarise_now();
    assert_int_equal(pack->hottest.value, 250);
    assert_int_equal(pack->temperature_dc, 250);
}

static void one_sensor_that_keeps_coming_does_not_stand_for_its_module(void **state)
{
    bench.settings.only_temperature_sensor = 1;
    for (unsigned round = 0; round < 3; round++) {
        scan_module(0, 6, 1);
        scan_module(1, 6, 2);
    }
    summarise_now();
    assert_int_equal(pack->partial_module, place_of(0, 0));

    sensors_dc[0][0] = SENSOR_BROKEN_DC;
    scan(2);
    assert_int_equal(pack->broken_sensor, place_of(0, 0));
    assert_int_equal(pack->partial_module, PLACE_NONE);
}

static void temperature_comes_from_where_the_settings_say(void **state)
{
    module_start(&measurements->modules[0], 6, 0);
    module_start(&measurements->modules[1], 6, 0);
    scan(3);
    assert_false(pack->complete);
    assert_int_equal(pack->partial_module, PLACE_NONE);

    bench.settings.temperature_source = TEMPERATURE_WAIVED;
    scan(1);
    assert_true(pack->complete);
    assert_false(known(pack->temperature_dc));

    bench.settings.temperature_source = TEMPERATURE_EXTERNAL;
    scan(1);
    assert_int_equal(pack->broken_sensor, place_of(0, 0));
    for (unsigned i = 0; i < 3; i++)
        reading_put(&measurements->external_dc, -550, now_ms, 100);
    scan(1);
    assert_true(pack->complete);
    assert_int_equal(pack->temperature_dc, -550);
    assert_int_equal(pack->coldest.place, place_of(0, 0));
}

static void a_configured_current_sensor_must_deliver(void **state)
{
    scan(3);
    now_ms += 101;
    summarise_now();
    assert_false(pack->complete);
    bench.settings.current_sensor = CURRENT_NONE;
    summarise_now();
    assert_true(pack->complete);
}

static void a_step_is_wild_only_between_samples_that_agree(void **state)
{
    static const int32_t samples_mv[] = { 3700, 4100, 3900, 3700, 5000, 4000, 4000, 3700, 5000, 3999 };

    cells_mv[0][1] = 9000;
    for (size_t i = 0; i < ARRAY_SIZE(samples_mv); i++) {
        assert_int_equal(pack->wild_samples, 0);
        cells_mv[0][0] = samples_mv[i];
        scan(1);
    }
    assert_int_equal(pack->wild_samples, 1);
}

static void no_sample_can_pass_for_an_empty_slot(void **state)
{
    cells_mv[0][0] = -100000;
    scan(3);
    assert_int_equal(channel_samples(&measurements->modules[0].cells[0]).median, -32767);
}

static void a_fresh_start_knows_nothing_of_any_module(void **state)
{
    measurements_start(measurements);
    assert_int_equal(measurements->module_count, 0);
    for (unsigned i = 0; i < MODULES_MAX; i++) {
        const struct module *module = &measurements->modules[i];

        assert_false(known(module->voltage_mv));
        assert_int_equal(module->cell_set.count | module->sensor_set.count | module->bleeding, 0);
    }
}

static void every_module_of_the_largest_pack_expires(void **state)
{
    measurements->module_count = MODULES_MAX;
    for (unsigned i = 0; i < MODULES_MAX; i++) {
        module_start(&measurements->modules[i], MODULE_CELLS_MAX, 0);
        for (unsigned cell = 0; cell < 3 * MODULE_CELLS_MAX; cell++)
            module_put_cell(&measurements->modules[i], cell % MODULE_CELLS_MAX, cell % 12 ? 3700 : 4400,
                            now_ms);
    }
    summarise_now();
    assert_int_equal(pack->cell_count, 744);
    now_ms += 501;
    summarise_now();
    assert_int_equal(pack->modules_online, 0);
    assert_int_equal(pack->partial_module, PLACE_NONE);
}

static void each_cell_must_keep_coming_and_sensors_outlast_the_cells(void **state)
{
    struct module *module = &measurements->modules[0];

    module_start(module, MODULE_CELLS_MAX, 1);
    for (unsigned put = 0; put < 3 * MODULE_CELLS_MAX; put++) {
        module_put_cell(module, put % MODULE_CELLS_MAX, 3700, now_ms);
        module_put_sensor(module, 0, 200, now_ms);
    }
    module->voltage_mv = 44400;
    now_ms += 500;
    for (unsigned cell = 1; cell < MODULE_CELLS_MAX; cell++)
        module_put_cell(module, cell, 3700, now_ms);
    measurements_expire(measurements, now_ms);
    assert_int_equal(module->voltage_mv, 44400);
    measurements_expire(measurements, now_ms + 1);
    assert_false(known(module_cell_mv(module, 1)));
    assert_int_equal(module_sensor_dc(module, 0), 200);
}

static void a_module_that_never_completes_shows_no_value(void **state)
{
    for (unsigned round = 0; round < 3; round++)
        scan_module(0, 5, 2);
    assert_false(known(module_cell_mv(&measurements->modules[0], 0)));
}

static void the_first_place_of_a_raised_fault_is_kept(void **state)
{
    measurements_raise(measurements, FAULT_MODULE_DUPLICATE, place_of(1, 0));
    measurements_raise(measurements, FAULT_MODULE_DUPLICATE, place_of(2, 0));
    assert_int_equal(measurements->raised, FAULT_BIT(FAULT_MODULE_DUPLICATE));
    assert_int_equal(measurements->raised_places[FAULT_MODULE_DUPLICATE], place_of(1, 0));
}

static void only_a_gateways_chains_may_leave_places_empty(void **state)
{
    static const uint16_t inputs[1][MODULE_SENSORS_MAX];

    scan(3);
    module_start(&measurements->modules[1], 0, 0);
    for (unsigned i = 0; i < 4; i++) {
        bench.settings.mode = i & 1 ? MODE_GATEWAY : MODE_ESS;
        measurements->chains[0].inputs = i & 2 ? inputs : NULL;
        summarise_now();
        assert_int_equal(pack->all_answer, i == 3);
        assert_int_equal(pack->modules_expected, i == 3 ? 1 : 2);
    }
    module_start(&measurements->modules[0], 0, 0);
    summarise_now();
    assert_false(pack->all_answer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(nothing_is_known_before_three_samples, start),
        cmocka_unit_test_setup(extremes_and_means_are_found_with_their_first_places, start),
        cmocka_unit_test_setup(a_change_reaches_latest_then_value_then_agreed, start),
        cmocka_unit_test_setup(a_wild_sample_is_dropped_and_counted, start),
        cmocka_unit_test_setup(a_silent_module_is_forgotten_and_the_others_still_count, start),
        cmocka_unit_test_setup(a_module_with_missing_frames_is_partial, start),
        cmocka_unit_test_setup(sensors_grow_old_on_their_own, start),
        cmocka_unit_test_setup(every_lone_reading_grows_old, start),
        cmocka_unit_test_setup(a_dead_tap_is_a_wire_and_not_a_voltage, start),
        cmocka_unit_test_setup(a_dead_tap_is_told_from_a_cell_that_is_only_just_believable, start),
        cmocka_unit_test_setup(unused_channels_are_left_out_of_the_count, start),
        cmocka_unit_test_setup(opposite_errors_with_a_normal_sum_are_a_loose_wire, start),
        cmocka_unit_test_setup(a_broken_sensor_is_named_and_can_be_left_out, start),
        cmocka_unit_test_setup(only_the_chosen_sensor_counts, start),
        cmocka_unit_test_setup(one_sensor_that_keeps_coming_does_not_stand_for_its_module, start),
        cmocka_unit_test_setup(temperature_comes_from_where_the_settings_say, start),
        cmocka_unit_test_setup(a_configured_current_sensor_must_deliver, start),
        cmocka_unit_test_setup(a_step_is_wild_only_between_samples_that_agree, start),
        cmocka_unit_test_setup(no_sample_can_pass_for_an_empty_slot, start),
        cmocka_unit_test_setup(a_fresh_start_knows_nothing_of_any_module, start),
        cmocka_unit_test_setup(every_module_of_the_largest_pack_expires, start),
        cmocka_unit_test_setup(each_cell_must_keep_coming_and_sensors_outlast_the_cells, start),
        cmocka_unit_test_setup(a_module_that_never_completes_shows_no_value, start),
        cmocka_unit_test_setup(the_first_place_of_a_raised_fault_is_kept, start),
        cmocka_unit_test_setup(only_a_gateways_chains_may_leave_places_empty, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
