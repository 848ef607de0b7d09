#include "daemon/service/tick.h"
#include "tests/unit/unit.h"

#define START_MS 5000000
#define SETTLED_MS (START_MS + 30000)
#define SECONDS 600

struct outcome {
    unsigned ticks, own_wake_ups;
};

/* Frames every `period_ms`, up to 20 ms late, or none with 0. Counts what happens once that has settled. */
static struct outcome run(uint64_t period_ms, uint64_t phase_ms)
{
    struct outcome outcome = { 0 };
    struct tick tick = { 0 };

    tick_done(&tick, START_MS);
    for (uint64_t burst = 0; tick.done_ms < SETTLED_MS + SECONDS * 1000;) {
        const uint64_t frames_ms =
            START_MS + phase_ms + burst * period_ms + burst * 7 % 21 * period_ms / 1000;
        const bool by_frames = period_ms && frames_ms < tick.latest_ms;
        const uint64_t now_ms = by_frames ? frames_ms : tick.latest_ms;

        burst += by_frames;
        tick.frames_came |= by_frames;
        if (by_frames && !tick_due(&tick, now_ms))
            continue;
        assert_true(tick_due(&tick, now_ms));
        assert_in_range(now_ms - tick.done_ms, TICK_LEAST_MS, TICK_MOST_MS);
        tick_done(&tick, now_ms);
        outcome.ticks += now_ms > SETTLED_MS;
        outcome.own_wake_ups += now_ms > SETTLED_MS && !by_frames;
    }
    return outcome;
}

static void a_silent_bus_ticks_each_second(void **state)
{
    assert_int_equal(run(0, 0).ticks, SECONDS);
}

static void the_tick_finds_a_burst_and_stays_with_it(void **state)
{
    static const uint64_t periods_ms[] = { 100, 500, 1000, 1050 };

    for (size_t i = 0; i < sizeof periods_ms / sizeof *periods_ms; i++)
        for (uint64_t phase_ms = 1; phase_ms < 1000; phase_ms += 37)
            assert_int_equal(run(periods_ms[i], phase_ms).own_wake_ups, 0);
}

static void no_traffic_makes_it_tick_more_than_once_a_second(void **state)
{
    for (uint64_t period_ms = 14; period_ms < 3000; period_ms += 19)
        assert_in_range(run(period_ms, 1).ticks, SECONDS * TICK_MS / TICK_MOST_MS, SECONDS + 1);
}

static void an_old_reading_does_not_wait_for_frames(void **state)
{
    struct tick tick = { .frames_came = true };

    tick_done(&tick, START_MS);
    assert_int_equal(tick.latest_ms, START_MS + TICK_MOST_MS);
    tick_stop_waiting(&tick);
    assert_int_equal(tick.latest_ms, START_MS + TICK_MS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_silent_bus_ticks_each_second),
        cmocka_unit_test(the_tick_finds_a_burst_and_stays_with_it),
        cmocka_unit_test(no_traffic_makes_it_tick_more_than_once_a_second),
        cmocka_unit_test(an_old_reading_does_not_wait_for_frames),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
