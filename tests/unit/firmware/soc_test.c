#include <math.h>

#include "firmware/core/soc/float_math.h"
#include "tests/unit/firmware/soc_bench.h"

static void assert_true_within(const struct soc_bench *bench, double points)
{
    assert_near(bench->report.soc_cpct / 100.0, soc_bench_true_percent(bench), points);
}

static void nothing_is_reported_without_a_voltage_and_nothing_stored_is_lost(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.8);
    struct soc_retained before, after;

    soc_bench_run(bench, -10, 600);
    soc_retain(&bench->soc, &before);
    soc_bench_restart(bench);
    bench->bench.pack.voltage_mv = bench->bench.pack.cell_mean_mv = UNKNOWN;
    for (int i = 0; i < 10; i++)
        soc_step(&bench->soc, &bench->bench.cycle, false);
    soc_report(&bench->soc, &bench->bench.settings, &bench->report);
    assert_int_equal(bench->report.soc_cpct, UNKNOWN);
    assert_int_equal(bench->report.remaining_mah, UNKNOWN);
    soc_retain(&bench->soc, &after);
    assert_int_equal(after.soc_cpct, before.soc_cpct);
    assert_int_equal(after.discharged_wh, before.discharged_wh);
}

static void a_stored_value_stands_unless_the_voltage_contradicts_it(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_LFP, 1);

    soc_bench_run(bench, 0, 60);
    soc_bench_run(bench, -100, 1400);
    soc_bench_restart(bench);
    soc_bench_run(bench, 0, 2);
    assert_true_within(bench, 1.5);

    bench->charge = 0.03;
    bench->relax_mv = 0;
    soc_bench_restart(bench);
    soc_bench_run(bench, 0, 2);
    assert_true_within(bench, 1.5);
}

static void a_charge_that_the_sensor_missed_is_noticed(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.3);
    struct soc_retained retained;

    soc_bench_run(bench, 0, 600);
    bench->charge = 0.8;
    soc_bench_run(bench, 0, 10);
    assert_true(bench->report.soc_cpct < 4000);
    soc_bench_run(bench, 0, 60);
    assert_true_within(bench, 2);
    soc_retain(&bench->soc, &retained);
    assert_near(retained.offset_ma, 0, 300);
}

static void a_reset_takes_the_voltage_at_once(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.6);

    soc_bench_run(bench, 0, 60);
    bench->charge = 0.65;
    bench->bench.requests.reset_soc = true;
    soc_bench_run(bench, 0, 2);
    assert_true_within(bench, 1.5);
}

static void the_first_ah_out_lowers_a_pack_charged_past_full(void **state)
{
    for (int chemistry = CHEMISTRY_NCA; chemistry <= CHEMISTRY_LFP; chemistry++) {
        struct soc_bench *bench = soc_bench_start(chemistry, 0.97);

        soc_bench_run(bench, 0, 60);
        soc_bench_full(bench);
        assert_int_equal(bench->report.soc_cpct, 10000);
        soc_bench_run(bench, 20, 1200);
        soc_bench_run(bench, 0, 600);
        assert_in_range(bench->report.soc_cpct, 9900, 10000);
        soc_bench_run(bench, -20, 420); /* 1 % */
        assert_in_range(bench->report.soc_cpct, 9700, 9950);
    }
}

static void the_limiting_cells_set_both_ends(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.88);

    bench->high_gap = 0.07;
    bench->low_gap = -0.08;
    soc_bench_run(bench, 0, 2);
    assert_in_range(bench->report.soc_cpct, 9850, 10000);
    while (bench->charge > 0.11)
        soc_bench_run(bench, -30, 10);
    assert_true_within(bench, 4); /* of 4 %, where the mean cell has 11 */
}

static void with_no_current_it_follows_the_voltage_and_says_so(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.8);

    soc_bench_run(bench, -10, 60);
    assert_false(bench->report.soc_from_voltage);
    bench->sensor_dead = true;
    soc_bench_run(bench, -10, 4 * 3600);
    assert_true(bench->report.soc_from_voltage);
    assert_true_within(bench, 3);
    assert_true(bench->report.soc_uncertainty_cpct >= 400);
    assert_int_equal(bench->report.time_to_go_s, UNKNOWN);

    bench->bench.settings.current_sensor = CURRENT_NONE;
    soc_bench_run(bench, 0, 2);
    assert_int_equal(bench->report.energy.discharged_wh, UNKNOWN);
    assert_int_equal(bench->report.cycles, UNKNOWN);
}

static void a_sleep_is_not_counted_at_the_waking_current(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.6);

    soc_bench_run(bench, 0, 60);
    bench_current(&bench->bench, -200000);
    bench->bench.cycle.elapsed_ms = 3600 * 1000;
    soc_step(&bench->soc, &bench->bench.cycle, false);
    soc_bench_run(bench, 0, 2);
    assert_true_within(bench, 1.5);
    assert_int_equal(bench->report.energy.discharged_wh, 0);
}

static void time_to_go_is_until_the_discharge_limit(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.6);

    soc_bench_run(bench, 10, 60);
    assert_int_equal(bench->report.time_to_go_s, UNKNOWN);
    soc_bench_run(bench, -23.2, 600);
    assert_near(bench->report.time_to_go_s, (bench->charge - 0.037) * 36000, 700);
}

static void energy_is_totalled_by_day(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.5);

    soc_bench_run(bench, 0, 2);
    assert_int_equal(bench->report.energy.charged_today_wh, UNKNOWN);
    bench->bench.requests.local_day = 20000;
    soc_bench_run(bench, 10, 3600); /* at 44.4 V */
    soc_bench_restart(bench);
    soc_bench_run(bench, -5, 3600);
    assert_near(bench->report.energy.charged_today_wh, 444, 9);
    assert_near(bench->report.energy.discharged_today_wh, 221, 9);
    bench->bench.requests.local_day++;
    soc_bench_run(bench, 0, 2);
    assert_int_equal(bench->report.energy.charged_today_wh, 0);
    assert_near(bench->report.energy.charged_wh, 444, 9);
}

static void a_users_points_bend_the_curve_and_must_rise(void **state)
{
    struct settings *settings = &soc_bench_start(CHEMISTRY_NCA, 0.5)->bench.settings;
    struct ocv ocv;

    assert_true(setting_put(settings, setting_by_key("ocv_10_mv"), 3100));
    assert_true(setting_put(settings, setting_by_key("ocv_90_mv"), 4100));
    assert_int_equal(ocv_load(&ocv, settings).reason, REFUSAL_NONE);
    assert_near(ocv_soc(&ocv, 3.1F), 0.1, 1e-4);
    assert_near(ocv_volts(&ocv, 0.9F), 4.1, 1e-4);
    assert_near(ocv_volts(&ocv, 0.5F), 3.1 + (3666 - 3331) / (4054.0 - 3331), 0.001);

    assert_true(setting_put(settings, setting_by_key("ocv_50_mv"), 3050));
    assert_int_equal(soc_check(settings).setting_id, setting_by_key("ocv_50_mv")->id);
}

static void wild_samples_leave_a_number_and_pass(void **state)
{
    static const float volts[] = { 0, 1.01F, 3.7F, 4.99F, 10 }, amps[] = { -1e5F, -300, 0, 300, 1e5F };
    static const float seconds[] = { 0, 1e-3F, 1, 1e9F }, celsius[] = { -100, 25, 300 };
    const struct settings *settings = &soc_bench_start(CHEMISTRY_NCA, 0.5)->bench.settings;
    struct soc_filter filter;

    soc_filter_start(&filter, settings, UNKNOWN);
    for (unsigned i = 0, chance = 1; i < 20000; i++) {
        chance = chance * 1103515245 + 12345;
        soc_filter_step(&filter, settings,
                        &(struct soc_sample){ seconds[chance >> 30], volts[(chance >> 8) % 5],
                                              amps[(chance >> 14) % 5], celsius[(chance >> 20) % 3] });
        assert_in_range(soc_filter_cpct(&filter), 0, 10000);
    }
    for (int i = 0; i < 24 * 3600; i++)
        soc_filter_step(&filter, settings, &(struct soc_sample){ 1, 3.86F, 0, 25 });
    assert_near(soc_filter_cpct(&filter), 7000, 300);
}

static void the_approximations_keep_their_promises(void **state)
{
    for (int i = 0; i < 1000; i++) {
        const float x = (float)i / 100;

        assert_near(decay(x), expf(-x), x <= 1 ? 0.02F * expf(-x) : 0.03F);
        assert_near(exponential(x * 0.9F - 4.5F) / expf(x * 0.9F - 4.5F), 1, 0.04);
        assert_near(square_root(x), sqrtf(x), 0.002F * sqrtf(x) + 1e-9F);
    }
    assert_near(cell_model_cold_factor(BRANCH_OHMIC, 25), 1, 1e-4);
    assert_near(cell_model_cold_factor(BRANCH_DIFFUSION, -4), 2.718, 0.03);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nothing_is_reported_without_a_voltage_and_nothing_stored_is_lost),
        cmocka_unit_test(a_stored_value_stands_unless_the_voltage_contradicts_it),
        cmocka_unit_test(a_charge_that_the_sensor_missed_is_noticed),
        cmocka_unit_test(a_reset_takes_the_voltage_at_once),
        cmocka_unit_test(the_first_ah_out_lowers_a_pack_charged_past_full),
        cmocka_unit_test(the_limiting_cells_set_both_ends),
        cmocka_unit_test(with_no_current_it_follows_the_voltage_and_says_so),
        cmocka_unit_test(a_sleep_is_not_counted_at_the_waking_current),
        cmocka_unit_test(time_to_go_is_until_the_discharge_limit),
        cmocka_unit_test(energy_is_totalled_by_day),
        cmocka_unit_test(a_users_points_bend_the_curve_and_must_rise),
        cmocka_unit_test(wild_samples_leave_a_number_and_pass),
        cmocka_unit_test(the_approximations_keep_their_promises),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
