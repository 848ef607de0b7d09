/* What the estimator learns over days and weeks. */

#include "tests/unit/firmware/soc_bench.h"

#define HOUR_S 3600

/* A house in winter: a load that changes every ten minutes, and some sun at noon, but never enough. */
static void run_day(struct soc_bench *bench, int day, double lowest, double highest)
{
    for (int slot = 0; slot < 24 * 6; slot++) {
        const int chance = (slot * 7 + day * 13) % 11;
        const double load_a = chance == 0 ? 30 : 2 + chance / 2.0;
        const double sun_a = slot >= 9 * 6 && slot < 15 * 6 ? 10 + day * 17 % 5 * 10 + chance : 0;
        const double current_a = sun_a - load_a;
        const bool blocked = current_a > 0 ? bench->charge >= highest : bench->charge <= lowest;

        soc_bench_run(bench, blocked ? 0 : current_a, 600);
    }
}

static void thirty_days_with_no_full_charge_stay_within_three_points(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.6);
    struct soc_retained retained;

    bench->gain = 1.01;
    soc_bench_run(bench, 0, 2);
    for (int day = 0; day < 30; day++) {
        bench->offset_a = -0.2 - 0.01 * day; /* 2 % a day at first, and 5 % at last */
        run_day(bench, day, 0.25, 0.8);
    }
    soc_retain(&bench->soc, &retained);
    print_message("worst error %.2f points, offset %d mA of %.0f\n", bench->worst_points,
                  (int)retained.offset_ma, 1000 * bench->offset_a);
    assert_true(bench->worst_points <= 3);
    assert_near(retained.offset_ma, 1000 * bench->offset_a, 100);
}

static void cycle(struct soc_bench *bench, double low, double high)
{
    while (bench->charge > low)
        soc_bench_run(bench, -40, 10);
    soc_bench_run(bench, 0, HOUR_S);
    while (bench->charge < high)
        soc_bench_run(bench, 40, 10);
    soc_bench_run(bench, 0, HOUR_S);
}

static void lost_capacity_is_measured_kept_and_counted_with(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_NCA, 0.9);

    bench->capacity_ah = 232 * 0.8;
    soc_bench_run(bench, 0, HOUR_S);
    assert_int_equal(bench->report.soh_cpct, UNKNOWN);
    for (int i = 0; i < 4; i++)
        cycle(bench, 0.15, 0.9);
    print_message("health %.1f %% of a true 80\n", bench->report.soh_cpct / 100.0);
    assert_near(bench->report.soh_cpct, 8000, 300);
    assert_int_equal(bench->report.cycles, 2);

    soc_bench_restart(bench);
    bench->worst_points = 0;
    cycle(bench, 0.15, 0.9);
    assert_near(bench->report.soh_cpct, 8000, 300);
    assert_near(bench->worst_points, 0, 3);
    assert_near(bench->report.remaining_mah, 232000 * 0.8 * 0.9, 8000);

    bench->bench.settings.capacity_mah = 186000;
    soc_bench_restart(bench);
    soc_bench_run(bench, 0, 2);
    assert_int_equal(bench->report.soh_cpct, UNKNOWN);
}

static void lfp_trusts_the_count_on_its_plateau(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_LFP, 1);

    soc_bench_run(bench, 0, 60);
    soc_bench_full(bench);
    for (int day = 0; day < 5; day++)
        run_day(bench, day, 0.35, 0.85);
    assert_near(bench->worst_points, 0, 3);
    /* It says that it has had nothing to check the count against. */
    assert_true(bench->report.soc_uncertainty_cpct > 500);
}

static void lfp_corrects_at_the_ends_and_learns_the_offset_there(void **state)
{
    struct soc_bench *bench = soc_bench_start(CHEMISTRY_LFP, 0.85);

    bench->offset_a = 0.5;
    soc_bench_run(bench, 0, 2);
    assert_true(bench->report.soc_uncertainty_cpct > 1500);
    while (bench->charge > 0.04)
        soc_bench_run(bench, -20, 10);
    soc_bench_run(bench, 0, 600);
    assert_near(bench->report.soc_cpct, 400, 200);
    for (int i = 0; i < 4; i++) {
        cycle(bench, 0.04, 0.998);
        soc_bench_full(bench);
    }
    assert_near(bench->report.soh_cpct, 10000, 300);
    bench->worst_points = 0;
    run_day(bench, 0, 0.35, 0.85);
    run_day(bench, 1, 0.35, 0.85); /* uncorrected, the offset would be 10 points by now */
    assert_near(bench->worst_points, 0, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thirty_days_with_no_full_charge_stay_within_three_points),
        cmocka_unit_test(lost_capacity_is_measured_kept_and_counted_with),
        cmocka_unit_test(lfp_trusts_the_count_on_its_plateau),
        cmocka_unit_test(lfp_corrects_at_the_ends_and_learns_the_offset_there),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
