#include "firmware/core/soc/soc.h"
#include "tests/unit/firmware/core_bench.h"

static struct bench bench;
static struct soc soc;

/* Two strings of cells of 1 mohm, but for one of 1.5. Each scan shows the current of the scan before it. */
static void run(int32_t current_ma, uint32_t duration_ms)
{
    static int32_t scanned_ma;

    for (uint32_t ms = 0; ms < duration_ms; ms += CYCLE_MS) {
        if (ms % 500 == 0) {
            for (unsigned i = 0; i < 12; i++)
                module_put_cell(&bench.measurements.modules[i / 6], i % 6,
                                3700 + scanned_ma / 2 * (i == 9 ? 15 : 10) / 10000, 0);
            bench_cells(&bench, module_cell_mv(&bench.measurements.modules[0], 0),
                        module_cell_mv(&bench.measurements.modules[0], 0));
            scanned_ma = current_ma;
        }
        bench_current(&bench, current_ma);
        resistance_step(&soc.resistance, &bench.cycle);
    }
}

static int start(void **state)
{
    bench_start(&bench);
    bench.settings.strings = 2;
    bench.measurements.timing.period_ms = 500;
    for (unsigned i = 0; i < 3 * 12; i++)
        module_put_cell(&bench.measurements.modules[i / 6 % 2], i % 6, 3700, 0);
    soc_start(&soc, &bench.settings, NULL);
    run(0, 5000);
    return 0;
}

static void steps_of_current_name_the_weakest_cell(void **state)
{
    struct pack_report report;

    run(-80000, 5000);
    soc_report(&soc, &bench.settings, &report);
    assert_int_equal(report.weakest_cell_uohm, UNKNOWN);
    run(40000, 5000);
    run(-60000, 5000);
    soc_report(&soc, &bench.settings, &report);
    assert_int_equal(report.weakest_cell_place, place_of(1, 3));
    assert_in_range(report.weakest_cell_uohm, 1450, 1550);
    assert_in_range(soc_cell_uohm(&soc, 0, 0), 970, 1030);
    assert_int_equal(soc_cell_uohm(&soc, 0, 6), UNKNOWN);
}

static void small_steps_and_unsteady_currents_teach_nothing(void **state)
{
    run(-10000, 5000);
    for (int i = 0; i < 40; i++)
        run(i % 2 ? -100000 : -200000, 1000);
    run(-150000, 5000);
    assert_int_equal(soc_cell_uohm(&soc, 0, 0), UNKNOWN);
}

static void a_module_that_bleeds_is_left_out(void **state)
{
    bench.measurements.modules[1].bleeding = 1;
    run(-80000, 5000);
    assert_in_range(soc_cell_uohm(&soc, 0, 0), 970, 1030);
    assert_int_equal(soc_cell_uohm(&soc, 1, 1), UNKNOWN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(steps_of_current_name_the_weakest_cell, start),
        cmocka_unit_test_setup(small_steps_and_unsteady_currents_teach_nothing, start),
        cmocka_unit_test_setup(a_module_that_bleeds_is_left_out, start),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
