/* The healthy CAB frames are from the logs in Tom-evnut/Eltek-Charger-Programming. */
#include "firmware/drivers/current/zero.h"
#include "tests/unit/firmware/driver_bench.h"

DRIVER_BENCH(rig)

static struct settings *fit(enum current_sensor sensor)
{
    struct settings *settings = driver_bench_start(&rig);

    settings->current_sensor = sensor;
    settings->ivt_setup = SETTING_NO;
    settings->current_uv_per_a[0] = 64300;
    settings->current_uv_per_a[1] = 5800;
    settings->current_zero_uv[0] = settings->current_zero_uv[1] = 1750000;
    rig.driver = current_driver_for(settings, NULL);
    return settings;
}

/* UNKNOWN if the driver put no sample. */
static int32_t heard_ma(struct can_msg msg)
{
    reading_forget(&rig.bench.measurements.current_ma);
    driver_bench_hear(&rig, msg);
    return rig.bench.measurements.current_ma.samples[0];
}

static int32_t read_ma(int32_t low_mv, int32_t high_mv)
{
    reading_forget(&rig.bench.measurements.current_ma);
    rig.pins_uv[ANALOG_CURRENT_LOW] = low_mv * 1000;
    rig.pins_uv[ANALOG_CURRENT_HIGH] = high_mv * 1000;
    rig.driver->read(&rig.device);
    return rig.bench.measurements.current_ma.samples[0];
}

#define CAB_CHARGING "\x80\x00\x26\x03\xC8\x00\x00\x00"
#define CAB_IDLE "\x7F\xFF\xFE\x37\xC8\x00\x00\x00"

static void a_cab_is_read_unless_it_reports_an_error(void **state)
{
    fit(CURRENT_CAB300);
    assert_int_equal(heard_ma(FRAME(0x3C2, CAB_CHARGING)), 9731);
    assert_int_equal(heard_ma(FRAME(0x3C2, CAB_IDLE)), -457);
    assert_int_equal(heard_ma(FRAME(0x3C2, "\x80\x00\x00\x00\x87\x00\x00\x00")), UNKNOWN);
    assert_int_equal(heard_ma(FRAME(0x3C2, "\x80\x00\x26\x03")), UNKNOWN);
    assert_true(heard_ma(FRAME(0x3C2, "\x00\x00\x00\x00\xC8\x00\x00\x00")) == -100000000);
}

static void two_cabs_on_one_bus_give_no_reading(void **state)
{
    fit(CURRENT_CAB300);
    heard_ma(FRAME(0x3C2, CAB_CHARGING));
    for (int i = 0; i < 20; i++, rig.device.now_ms += 5)
        assert_int_equal(heard_ma(FRAME(i % 2 ? 0x3C2 : 0x3C0, CAB_IDLE)), UNKNOWN);
    rig.device.now_ms += 100;
    assert_int_equal(heard_ma(FRAME(0x3C2, CAB_IDLE)), -457);
}

static void the_offset_comes_before_the_sign_and_the_multiplier(void **state)
{
    struct settings *settings = fit(CURRENT_CAB300);

    settings->current_offset_ma = -269;
    settings->current_invert = SETTING_YES;
    settings->current_multiplier_milli = 2500;
    assert_int_equal(heard_ma(FRAME(0x3C2, CAB_CHARGING)), -25000);
}

static void an_ivt_is_read_in_either_order_and_each_sample_once(void **state)
{
    struct settings *settings = fit(CURRENT_IVT_S);

    assert_int_equal(heard_ma(FRAME(0x521, "\x00\x03\xFF\xFF\xCF\xC7")), -12345);
    assert_int_equal(heard_ma(FRAME(0x521, "\x00\x03\xFF\xFF\xCF\xC7")), UNKNOWN);
    assert_int_equal(heard_ma(FRAME(0x521, "\x00\x24\xFF\xFF\xCF\xC7")), UNKNOWN);
    assert_int_equal(heard_ma(FRAME(0x522, "\x01\x05\x00\x05\xF3\x70")), UNKNOWN);
    assert_int_equal(heard_ma(FRAME(0x521, "\x00\x15\xFF\xFF\xCF\xC7")),
                     -12345); /* over-current still counts */
    settings->ivt_byte_order = IVT_LITTLE_ENDIAN;
    assert_int_equal(heard_ma(FRAME(0x521, "\x00\x03\xC7\xCF\xFF\xFF")), -12345);
}

static void an_analogue_sensor_is_dead_at_a_rail(void **state)
{
    fit(CURRENT_ANALOGUE_SINGLE);
    assert_int_equal(read_ma(1850, 0), 2356);
    assert_int_equal(read_ma(20, 0), UNKNOWN);
    assert_int_equal(read_ma(3290, 0), UNKNOWN);
}

static void a_dual_sensor_changes_range_with_hysteresis_and_checks_itself(void **state)
{
    fit(CURRENT_ANALOGUE_DUAL);
    assert_int_equal(read_ma(1850, 1760), 2356);
    assert_int_equal(read_ma(2556, 1822), 18992);
    assert_int_equal(read_ma(20, 1367), -100052);
    assert_int_equal(read_ma(2556, 1822), 18809);
    assert_int_equal(read_ma(1850, 1760), 2356);

    assert_int_equal(read_ma(20, 1750), UNKNOWN);
    assert_int_equal(read_ma(1750, 20), UNKNOWN);
    assert_int_equal(read_ma(2800, 1750), UNKNOWN); /* the wide output is stuck at zero */
}

static enum zero_result calibrate(struct settings *stored, int32_t later_uv)
{
    struct current_zero zero = { 0 };
    enum zero_result result;

    while ((result = current_zero_step(&zero, &rig.bench.settings, &rig.bench.measurements, stored)) ==
           ZERO_BUSY)
        if (zero.count == 100)
            rig.pins_uv[ANALOG_CURRENT_LOW] += later_uv;
    return result;
}

static void the_zero_is_a_mean_and_is_refused_while_current_flows(void **state)
{
    struct settings stored = *fit(CURRENT_ANALOGUE_DUAL);

    assert_int_equal(calibrate(&stored, 0), ZERO_NO_READING);
    read_ma(1640, 1660);
    assert_int_equal(calibrate(&stored, 100000), ZERO_CURRENT_FLOWS);
    assert_int_equal(stored.current_zero_uv[0], 1750000);
    read_ma(1640, 1660);
    assert_int_equal(calibrate(&stored, 2000), ZERO_DONE);
    assert_true(stored.current_zero_uv[0] == 1641000 && stored.current_zero_uv[1] == 1660000);

    struct settings *settings = fit(CURRENT_CAB300);

    settings->current_invert = SETTING_YES;
    settings->current_multiplier_milli = 2000;
    settings->current_offset_ma = 100;
    for (int i = 0; i < 3; i++)
        driver_bench_hear(&rig, FRAME(0x3C2, CAB_IDLE));
    assert_int_equal(calibrate(&stored, 0), ZERO_DONE);
    assert_int_equal(stored.current_offset_ma, -457);
    for (int i = 0; i < 3; i++)
        driver_bench_hear(&rig, FRAME(0x3C2, CAB_CHARGING));
    assert_int_equal(calibrate(&stored, 0), ZERO_CURRENT_FLOWS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cab_is_read_unless_it_reports_an_error),
        cmocka_unit_test(two_cabs_on_one_bus_give_no_reading),
        cmocka_unit_test(the_offset_comes_before_the_sign_and_the_multiplier),
        cmocka_unit_test(an_ivt_is_read_in_either_order_and_each_sample_once),
        cmocka_unit_test(an_analogue_sensor_is_dead_at_a_rail),
        cmocka_unit_test(a_dual_sensor_changes_range_with_hysteresis_and_checks_itself),
        cmocka_unit_test(the_zero_is_a_mean_and_is_refused_while_current_flows),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
