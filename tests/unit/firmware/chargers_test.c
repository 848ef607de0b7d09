/* Eltek frames are from the logs in Tom-evnut/Eltek-Charger-Programming. Volt, Elcon and Coda
 * control frames are published examples. The rest are worked out from the protocols. */
#include "firmware/drivers/chargers/charger.h"
#include "firmware/drivers/chargers/eltek.h"
#include "firmware/drivers/chargers/inlet.h"
#include "tests/unit/firmware/driver_bench.h"

DRIVER_BENCH(rig)

static void ask(enum charger_type charger, int32_t voltage_mv, int32_t current_ma)
{
    driver_bench_start(&rig)->charger = charger;
    rig.driver = charger_driver_for(&rig.bench.settings, NULL);
    rig.decisions.outputs[OUTPUT_CHARGE_ENABLE] = LEVEL_ON;
    rig.decisions.report.limits = (struct limits){ .charge_mv = voltage_mv, .charge_ma = current_ma };
    rig.driver->write(&rig.device);
}

/* In the same instant, so no period has passed. */
static void stop(void)
{
    rig.sent_count = 0;
    rig.decisions.outputs[OUTPUT_CHARGE_ENABLE] = 0;
    rig.driver->write(&rig.device);
}

static void control_frames_are_the_known_ones(void **state)
{
    ask(CHARGER_BRUSA, 393600, 10000);
    assert_frame(rig.sent[0], FRAME(0x618, "\x80\x00\xA0\x0F\x60\x00\x64"));
    stop();
    assert_frame(rig.sent[0], FRAME(0x618, "\x00\x00\xA0\x0F\x60\x00\x00"));

    ask(CHARGER_VOLT, 410000, 10000);
    assert_frame(rig.sent[0], FRAME(0x30E, "\x02"));
    assert_frame(rig.sent[1], FRAME(0x304, "\x40\xC8\x03\x34"));
    stop();
    assert_frame(rig.sent[0], FRAME(0x30E, "\x00"));

    ask(CHARGER_ELTEK, 393500, 100000);
    assert_frame(rig.sent[0], FRAME(0x2FF, "\x01\xE8\x03\x5F\x0F\xE8\x03"));
    stop();
    assert_frame(rig.sent[0], FRAME(0x2FF, "\x00\xE8\x03\x5F\x0F\x00\x00"));

    ask(CHARGER_ELCON, 98000, 16000);
    assert_frame(rig.sent[0], FRAME(CAN_MSG_EXTENDED | 0x1806E5F4, "\x03\xD4\x00\xA0\x00\x00\x00\x00"));
    stop();
    assert_frame(rig.sent[0], FRAME(CAN_MSG_EXTENDED | 0x1806E5F4, "\x03\xD4\x00\x00\x01\x00\x00\x00"));

    ask(CHARGER_CODA, 280000, 30000);
    assert_frame(rig.sent[0], FRAME(0x050, "\x00\xDC\x0A\xF0\x00\x00\x96\x01"));
}

static void a_large_limit_saturates_and_never_wraps(void **state)
{
    ask(CHARGER_VOLT, 400000, 3000000);
    assert_int_equal(rig.sent[1].data[1], 230);
    ask(CHARGER_BRUSA, 400000, 3000000);
    assert_memory_equal(rig.sent[0].data + 5, "\x05\xDC", 2);
}

static struct charger_status status_of(const struct charger_protocol *protocol, struct can_msg msg)
{
    struct charger_status status = { 0 };

    assert_true(protocol->read(driver_bench_start(&rig), &msg, &status));
    return status;
}

static void status_frames_are_read(void **state)
{
    struct charger_status status =
        status_of(&brusa_charger, FRAME(0x611, "\x04\xD2\x09\x01\x0F\x0A\x02\xEE"));

    assert_true(status.output_mv == 385000 && status.output_ma == 7500);
    status = status_of(&volt_charger, FRAME(0x212, "\x05\x05\xF0\x65\x0E\x00"));
    assert_true(status.output_mv == 380000 && status.output_ma == 8000);
    status =
        status_of(&elcon_charger, FRAME(CAN_MSG_EXTENDED | 0x18FF50E7, "\x0C\x81\x02\x46\x00\x00\x00\x00"));
    assert_true(status.output_mv == 320100 && status.output_ma == 58200 && status.unit == 1 &&
                !status.faults);
    assert_false(status_of(&eltek_charger, FRAME(0x307, "\x80\x00\x00")).faults);
}

static struct eltek_report decoded(struct can_msg msg)
{
    struct eltek_report report = { 0 };

    assert_true(eltek_decode(&msg, &report));
    return report;
}

static void real_elteks_are_decoded(void **state)
{
    struct eltek_report report = decoded(FRAME(0x315, "\x02\x96\x00\x57\x00\x88\x0D\x32"));

    assert_true(report.address == 2 && report.state == ELTEK_CHARGING);
    assert_true(report.mains_ma == 15000 && report.output_ma == 8700 && report.output_mv == 346400);
    report = decoded(FRAME(0x316, "\x38\x3A\xE6\x00\xF4\x0B\xC8"));
    assert_true(report.primary_c == 56 && report.secondary_c == 58 && report.mains_v == 230 &&
                report.rated_w == 3060);

    report = decoded(FRAME(0x365, "\x01\x03\x00\x00\x00\x61\x0E\x32"));
    assert_true(report.address == 7 && report.state == ELTEK_IDLE);
    report = decoded(FRAME(0x337, "\x00\x00\x02"));
    assert_true(report.address == 4 && report.errors == ELTEK_CONTROL_TIMEOUT);

    assert_int_equal(decoded(FRAME(0x315, "\x03\x03\x00\x01\x00\x2E\x11\x32")).state,
                     ELTEK_RECOVERABLE_ERROR);
    assert_int_equal(decoded(FRAME(0x316, "\x11\x1E\x14\x01\xF4\x0B\x41")).mains_v, 276);
    assert_int_equal(decoded(FRAME(0x317, "\x08\x00\x00")).errors, ELTEK_MAINS_HIGH);

    const struct can_msg reply = FRAME(0x304, "\x01\x16\xF1\xE2\xD3\xC4\xB5\xA6");

    assert_false(eltek_decode(&reply, &report));
}

static uint64_t faults_after_hearing(int32_t address, struct can_msg output, struct can_msg errors)
{
    ask(CHARGER_ELTEK, 393500, 100000);
    rig.bench.settings.eltek_address = address;
    for (int cycle = 0; cycle < 2000; cycle++, rig.device.now_ms += CYCLE_MS) {
        if (cycle % 20 < 2)
            driver_bench_hear(&rig, cycle % 20 ? errors : output);
        rig.driver->read(&rig.device);
        rig.driver->write(&rig.device);
    }
    return rig.bench.measurements.raised;
}

static void real_elteks_are_judged(void **state)
{
    const struct can_msg charging = FRAME(0x315, "\x02\x96\x00\x57\x00\x88\x0D\x32"),
                         no_error = FRAME(0x317, "\x00\x00\x00");

    assert_int_equal(faults_after_hearing(2, charging, no_error), 0);
    assert_int_equal(faults_after_hearing(1, charging, no_error), FAULT_BIT(FAULT_CHARGER_SILENT));
    assert_int_equal(faults_after_hearing(1, FRAME(0x305, "\x01\x04\x00\x00\x00\x6D\x0F\x32"),
                                          FRAME(0x307, "\x00\x00\x02")),
                     FAULT_BIT(FAULT_CHARGER_FAULT));
    assert_int_equal(faults_after_hearing(2, FRAME(0x315, "\x03\x03\x00\x01\x00\x2E\x11\x32"),
                                          FRAME(0x317, "\x08\x00\x00")),
                     FAULT_BIT(FAULT_CHARGER_FAULT));
}

static void the_pilot_has_all_its_ranges(void **state)
{
    static const int32_t cases[][2] = { { 0, 0 },       { 50, 0 },      { 79, 0 },      { 80, 6000 },
                                        { 100, 6000 },  { 250, 15000 }, { 500, 30000 }, { 850, 51000 },
                                        { 860, 55000 }, { 900, 65000 }, { 960, 80000 }, { 970, 80000 },
                                        { 971, 0 } };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_int_equal(pilot_mains_ma((struct pulse){ 1000, (uint32_t)cases[i][0] }, 0), cases[i][1]);
    assert_int_equal(pilot_mains_ma((struct pulse){ 1000, 285 }, 35), 15000);
    assert_int_equal(pilot_mains_ma((struct pulse){ 0, 0 }, 35), 0);
    assert_int_equal(pilot_mains_ma((struct pulse){ 20000, 10000 }, 0), 0); /* hum */
}

static int32_t allowed_a(enum proximity inlet, double ohm)
{
    return proximity_mains_ma(inlet, (int32_t)(3.3e6 * ohm / (ohm + 330))) / 1000;
}

static void the_proximity_resistor_gives_the_cable_or_the_latch(void **state)
{
    static const int cables[][2] = { { 1, 0 },    { 100, 63 },  { 220, 32 },
                                     { 680, 20 }, { 1500, 13 }, { 100000, 0 } };

    for (size_t i = 0; i < ARRAY_SIZE(cables); i++) {
        assert_int_equal(allowed_a(PROXIMITY_TYPE2, cables[i][0] * 0.9), cables[i][1]);
        assert_int_equal(allowed_a(PROXIMITY_TYPE2, cables[i][0] * 1.1), cables[i][1]);
    }
    assert_int_equal(allowed_a(PROXIMITY_TYPE1, 150.0 * 2700 / (150 + 2700)), 80);
    assert_int_equal(allowed_a(PROXIMITY_TYPE1, 480.0 * 2700 / (480 + 2700)), 0);
    assert_int_equal(allowed_a(PROXIMITY_TYPE1, 2700), 0);
    assert_int_equal(proximity_mains_ma(PROXIMITY_TYPE2, UNKNOWN), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(control_frames_are_the_known_ones),
        cmocka_unit_test(a_large_limit_saturates_and_never_wraps),
        cmocka_unit_test(status_frames_are_read),
        cmocka_unit_test(real_elteks_are_decoded),
        cmocka_unit_test(real_elteks_are_judged),
        cmocka_unit_test(the_pilot_has_all_its_ranges),
        cmocka_unit_test(the_proximity_resistor_gives_the_cable_or_the_latch),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
