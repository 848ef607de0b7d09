#include "firmware/core/precharge.h"

#include <math.h>

#include "tests/unit/firmware/core_bench.h"

#define PACK_MV 44400
#define ZERO_MA 400

static struct bench bench;
static struct precharge precharge;

static int start(void **state)
{
    bench_start(&bench);
    bench_current(&bench, ZERO_MA);
    precharge_start(&precharge, &bench.cycle);
    bench.cycle.elapsed_ms = 1;
    return 0;
}

static void flow(int32_t flow_ma)
{
    bench_current(&bench, ZERO_MA - flow_ma);
}

/* Steps until `until_ms`, or until there is a result. */
static enum precharge_result run_to(uint32_t until_ms)
{
    enum precharge_result result = PRECHARGE_WAIT;

    while (result == PRECHARGE_WAIT && precharge.elapsed_ms < until_ms)
        result = precharge_step(&precharge, &bench.cycle);
    return result;
}

static enum precharge_result decay(int32_t peak_ma, double tau_ms, int32_t load_ma)
{
    enum precharge_result result = PRECHARGE_WAIT;

    while (result == PRECHARGE_WAIT) {
        bench.measurements.current_ma.taken_ms++;
        flow(load_ma + (int32_t)((peak_ma - load_ma) * exp(-(double)precharge.elapsed_ms / tau_ms)));
        result = precharge_step(&precharge, &bench.cycle);
    }
    return result;
}

static enum precharge_result peak_then(int32_t peak_ma, int32_t rest_ma, uint32_t until_ms)
{
    start(NULL);
    flow(peak_ma);
    run_to(10);
    flow(rest_ma);
    return run_to(until_ms);
}

static void a_quick_precharge_still_lasts_its_minimum(void **state)
{
    assert_int_equal(decay(4400, 50, 0), PRECHARGE_DONE);
    assert_int_equal(precharge.elapsed_ms, 1000);
}

static void the_slowest_link_that_fits_the_timeout_is_not_taken_for_a_short(void **state)
{
    assert_int_equal(decay(4400, 3300, 0), PRECHARGE_DONE);
    assert_in_range(precharge.elapsed_ms, 9800, 9999);
}

static void the_current_must_fall_to_a_twentieth_or_into_the_noise(void **state)
{
    assert_int_equal(peak_then(10000, 500, 2000), PRECHARGE_DONE);
    assert_int_equal(peak_then(10000, 501, 2000), PRECHARGE_WAIT);
    assert_int_equal(peak_then(1000, 100, 2000), PRECHARGE_DONE);
    assert_int_equal(peak_then(1000, 101, 2000), PRECHARGE_WAIT);
    assert_int_equal(peak_then(40000, 1000, 2000), PRECHARGE_DONE);
    assert_int_equal(peak_then(40000, 1001, 2000), PRECHARGE_WAIT);
}

static uint32_t done_ms(int32_t gap_cpct, int32_t peak_ma, int32_t middle_ma)
{
    start(NULL);
    bench.settings.precharge_gap_cpct = gap_cpct;
    flow(peak_ma);
    run_to(300);
    flow(middle_ma);
    run_to(400);
    flow(0);
    assert_int_equal(run_to(20000), PRECHARGE_DONE);
    return precharge.elapsed_ms;
}

static void a_current_that_sinks_into_the_noise_is_given_its_half_lives(void **state)
{
    assert_int_equal(done_ms(500, 400, 200), 1320);
    assert_int_equal(done_ms(500, 400, 201), 1760);
    assert_int_equal(done_ms(625, 400, 200), 4 * 300);
    assert_int_equal(done_ms(100, 400, 200), 2015);
    assert_int_equal(done_ms(500, 1999, 200), 1320);
    assert_int_equal(done_ms(500, 2000, 200), 1000);
}

static enum precharge_result sampled_decay(unsigned early_samples, unsigned late_samples)
{
    bench.settings.precharge_gap_cpct = 625;
    for (unsigned sample = 0; sample < early_samples + late_samples; sample++) {
        bench.measurements.current_ma.taken_ms++;
        flow(sample == 0 ? 8000 : sample < early_samples ? 2001 : sample % 2 ? 2000 : 501);
        run_to(precharge.elapsed_ms + 10);
    }
    flow(500);
    bench.measurements.current_ma.taken_ms++;
    return run_to(2000);
}

static void a_current_that_stops_at_a_stroke_is_a_path_that_broke(void **state)
{
    assert_int_equal(sampled_decay(6, 2), PRECHARGE_DONE);
    start(state);
    assert_int_equal(sampled_decay(7, 2), PRECHARGE_OPEN);
    start(state);
    bench.settings.precharge_check = PRECHARGE_TIMER;
    assert_int_equal(sampled_decay(10, 0), PRECHARGE_DONE);
    start(state);
    bench_link(&bench, PACK_MV);
    assert_int_equal(sampled_decay(10, 0), PRECHARGE_DONE);
}

static void a_slow_decay_must_also_end_slowly(void **state)
{
    static const struct {
        unsigned samples, last_half_samples;
        enum precharge_result result;
    } cases[] = { { 20, 0, PRECHARGE_DONE }, { 21, 1, PRECHARGE_OPEN }, { 21, 2, PRECHARGE_DONE } };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(state);
        for (unsigned left = cases[i].samples; left > 0; left--) {
            bench.measurements.current_ma.taken_ms++;
            flow(left == cases[i].samples ? 10000 : left > cases[i].last_half_samples ? 1001 : 1000);
            run_to(precharge.elapsed_ms + 10);
        }
        bench.measurements.current_ma.taken_ms++;
        flow(500);
        assert_int_equal(run_to(2000), cases[i].result);
    }
}

static void all_three_samples_must_be_low(void **state)
{
    assert_int_equal(peak_then(4000, 0, 999), PRECHARGE_WAIT);
    bench.pack.current_ma.low = -3000;
    assert_int_equal(run_to(1100), PRECHARGE_WAIT);
    flow(0);
    bench.pack.current_ma.high = 3000;
    assert_int_equal(run_to(1200), PRECHARGE_WAIT);
}

static void no_current_is_an_open_path(void **state)
{
    assert_int_equal(peak_then(199, 0, 20000), PRECHARGE_OPEN);
    assert_int_equal(precharge.elapsed_ms, 500);
    assert_int_equal(peak_then(200, 0, 20000), PRECHARGE_DONE);
}

static void time_alone_never_closes(void **state)
{
    bench.settings.precharge_min_ms = 100;
    bench.settings.precharge_timeout_ms = 1000;
    assert_int_equal(run_to(20000), PRECHARGE_OPEN);
    assert_int_equal(precharge.elapsed_ms, 200);
}

static void a_current_that_stays_is_a_short_or_a_load(void **state)
{
    assert_int_equal(peak_then(10000, 9501, 20000), PRECHARGE_SHORT);
    assert_int_equal(precharge.elapsed_ms, 500);
    assert_int_equal(peak_then(10000, 9500, 20000), PRECHARGE_SHORT);
    assert_int_equal(precharge.elapsed_ms, 1000);
    assert_int_equal(peak_then(10000, 8501, 20000), PRECHARGE_SHORT);
    assert_int_equal(peak_then(10000, 8500, 20000), PRECHARGE_TIMEOUT);
    assert_int_equal(peak_then(10000, 2501, 20000), PRECHARGE_TIMEOUT);
    assert_int_equal(precharge.elapsed_ms, 1000);
    assert_int_equal(peak_then(10000, 2500, 20000), PRECHARGE_TIMEOUT);
    assert_int_equal(precharge.elapsed_ms, 10000);
}

static void the_link_must_be_near_the_pack_from_either_side(void **state)
{
    static const struct {
        int32_t link_mv;
        bool matches;
    } cases[] = { { 42179, false }, { 42180, true }, { 46620, true }, { 46621, false }, { UNKNOWN, false } };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        bench_link(&bench, cases[i].link_mv);
        assert_int_equal(precharge_link_matches(&bench.cycle), cases[i].matches);
    }
    bench_link(&bench, PACK_MV);
    bench.pack.voltage_mv = UNKNOWN;
    assert_false(precharge_link_matches(&bench.cycle));
}

static void a_link_that_is_already_live_needs_no_current(void **state)
{
    bench_link(&bench, PACK_MV - 1000);
    assert_int_equal(run_to(20000), PRECHARGE_DONE);
    assert_int_equal(precharge.elapsed_ms, 1000);
}

static void a_rising_link_is_waited_for_even_with_little_current(void **state)
{
    enum precharge_result result = PRECHARGE_WAIT;

    while (result == PRECHARGE_WAIT) {
        bench_link(&bench, (int32_t)(PACK_MV * (1 - exp(-(double)precharge.elapsed_ms / 1000))));
        result = precharge_step(&precharge, &bench.cycle);
    }
    assert_int_equal(result, PRECHARGE_DONE);
    assert_in_range(precharge.elapsed_ms, 2990, 3010);
}

static void the_current_says_why_a_link_stays_down(void **state)
{
    bench_link(&bench, 0);
    assert_int_equal(run_to(20000), PRECHARGE_OPEN);

    start(state);
    bench_link(&bench, 0);
    flow(200);
    assert_int_equal(run_to(20000), PRECHARGE_SHORT);

    bench_current(&bench, UNKNOWN);
    precharge_start(&precharge, &bench.cycle);
    assert_int_equal(run_to(20000), PRECHARGE_SHORT);
}

static void a_flow_needs_a_sample_and_a_zero(void **state)
{
    assert_int_equal(precharge_flow_ma(&precharge, 1000), 600);
    assert_int_equal(precharge_flow_ma(&precharge, UNKNOWN), 0);
    precharge.zero_ma = UNKNOWN;
    assert_int_equal(precharge_flow_ma(&precharge, 1000), 0);
}

static bool reversed_after(bool before, int32_t flow_ma)
{
    flow(flow_ma);
    precharge_check_sign(&precharge, &bench.cycle, &before);
    precharge_step(&precharge, &bench.cycle);
    return before;
}

static void the_peak_of_an_inrush_shows_the_sensors_sign(void **state)
{
    assert_false(reversed_after(false, -199));
    assert_true(reversed_after(false, -200));
    assert_true(reversed_after(true, 200));
    assert_false(reversed_after(true, 201));

    start(state);
    assert_true(reversed_after(true, 199));
    assert_false(reversed_after(false, 4000));
    assert_false(reversed_after(false, -3999));
}

static void a_link_that_was_live_says_nothing_of_the_sign(void **state)
{
    for (int32_t link_mv = PACK_MV / 2 - 1; link_mv <= PACK_MV / 2; link_mv++) {
        start(state);
        bench_link(&bench, link_mv);
        precharge_start(&precharge, &bench.cycle);
        assert_int_equal(reversed_after(false, -1000), link_mv < PACK_MV / 2);
    }
}

static void the_timer_waives_the_proof_but_still_finds_a_short(void **state)
{
    bench.settings.precharge_check = PRECHARGE_TIMER;
    assert_int_equal(run_to(20000), PRECHARGE_DONE);
    assert_int_equal(precharge.elapsed_ms, 1000);

    start(state);
    bench.settings.precharge_check = PRECHARGE_TIMER;
    flow(4400);
    assert_int_equal(run_to(20000), PRECHARGE_SHORT);
}

static void only_a_fast_sensor_can_verify(void **state)
{
    assert_true(precharge_can_verify(&bench.settings));
    bench.settings.current_sensor = CURRENT_123SMARTBMS;
    assert_false(precharge_can_verify(&bench.settings));
    bench.settings.current_sensor = CURRENT_NONE;
    assert_false(precharge_can_verify(&bench.settings));
    bench.settings.precharge_check = PRECHARGE_TIMER;
    assert_true(precharge_can_verify(&bench.settings));
    bench.settings.precharge_check = PRECHARGE_MEASURED;
    bench.settings.link_voltage = LINK_VOLTAGE_IVT_S;
    assert_true(precharge_can_verify(&bench.settings));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_quick_precharge_still_lasts_its_minimum, start),
        cmocka_unit_test_setup(the_slowest_link_that_fits_the_timeout_is_not_taken_for_a_short, start),
        cmocka_unit_test_setup(the_current_must_fall_to_a_twentieth_or_into_the_noise, start),
        cmocka_unit_test_setup(a_current_that_sinks_into_the_noise_is_given_its_half_lives, start),
        cmocka_unit_test_setup(a_current_that_stops_at_a_stroke_is_a_path_that_broke, start),
        cmocka_unit_test_setup(a_slow_decay_must_also_end_slowly, start),
        cmocka_unit_test_setup(all_three_samples_must_be_low, start),
        cmocka_unit_test_setup(no_current_is_an_open_path, start),
        cmocka_unit_test_setup(time_alone_never_closes, start),
        cmocka_unit_test_setup(a_current_that_stays_is_a_short_or_a_load, start),
        cmocka_unit_test_setup(the_link_must_be_near_the_pack_from_either_side, start),
        cmocka_unit_test_setup(a_link_that_is_already_live_needs_no_current, start),
        cmocka_unit_test_setup(a_rising_link_is_waited_for_even_with_little_current, start),
        cmocka_unit_test_setup(the_current_says_why_a_link_stays_down, start),
        cmocka_unit_test_setup(a_flow_needs_a_sample_and_a_zero, start),
        cmocka_unit_test_setup(the_peak_of_an_inrush_shows_the_sensors_sign, start),
        cmocka_unit_test_setup(a_link_that_was_live_says_nothing_of_the_sign, start),
        cmocka_unit_test_setup(the_timer_waives_the_proof_but_still_finds_a_short, start),
        cmocka_unit_test_setup(only_a_fast_sensor_can_verify, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
