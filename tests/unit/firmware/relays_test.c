#include "firmware/core/accessories/gauges.h"
#include "firmware/core/accessories/relays.h"
#include "tests/unit/unit.h"

#define MONDAY 20094 /* 6 January 2025 */

struct bench {
    struct settings settings;
    struct measurements measurements;
    struct requests requests;
    struct decisions decisions;
    struct relays relays;
};

static int set_up(void **state)
{
    struct bench *bench = test_calloc(1, sizeof *bench);

    settings_default(&bench->settings);
    bench->requests = NO_REQUESTS;
    bench->decisions.report.state = STATE_READY;
    *state = bench;
    return 0;
}

static int tear_down(void **state)
{
    test_free(*state);
    return 0;
}

static void set(struct bench *bench, const char *key, const char *word)
{
    int32_t value;

    assert_true(setting_parse(setting_by_key(key), word, &value));
    setting_put(&bench->settings, setting_by_key(key), value);
}

static uint8_t output(struct bench *bench, enum output_role role)
{
    const struct cycle cycle = { .settings = &bench->settings,
                                 .measurements = &bench->measurements,
                                 .requests = &bench->requests };

    relays_step(&bench->relays, &cycle, &bench->decisions);
    gauges_step(&cycle, &bench->decisions);
    return bench->decisions.outputs[role];
}

static uint8_t at_soc(struct bench *bench, enum output_role role, int32_t soc_cpct)
{
    bench->decisions.report.soc_cpct = soc_cpct;
    return output(bench, role);
}

static uint8_t at_time(struct bench *bench, int32_t day, int32_t hour, int32_t second)
{
    bench->requests.local_day = day;
    bench->requests.local_second = hour * 3600 + second;
    return output(bench, OUTPUT_RELAY4);
}

static uint8_t at_current(struct bench *bench, int32_t current_ma)
{
    bench->decisions.report.current_ma = current_ma;
    return output(bench, OUTPUT_CURRENT_GAUGE);
}

static void an_inverted_relay_charges_from_50_to_80_percent(void **state)
{
    static const int32_t steps[][2] = { { 6500, 0 }, { 4990, 255 }, { 7990, 255 },  { 8010, 0 },
                                        { 5010, 0 }, { 4990, 255 }, { UNKNOWN, 0 }, { 6500, 0 } };

    set(*state, "relay2", "soc_percent");
    set(*state, "relay2_on", "80");
    set(*state, "relay2_off", "50");
    set(*state, "relay2_invert", "yes");
    for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
        assert_int_equal(at_soc(*state, OUTPUT_RELAY2, steps[i][0]), steps[i][1]);
        assert_int_equal(output(*state, OUTPUT_RELAY1), 0);
    }
}

static void each_reading_is_in_the_unit_of_its_name(void **state)
{
    static const char *const rows[][3] = {
        { "soc_percent", "61.9", "62.1" },       { "voltage_v", "399.9", "400.1" },
        { "current_a", "-25.1", "-24.9" },       { "power_kw", "-10.1", "-9.9" },
        { "cell_min_v", "3.599", "3.601" },      { "cell_max_v", "3.699", "3.701" },
        { "cell_spread_v", "0.099", "0.101" },   { "temperature_min_c", "-5.1", "-4.9" },
        { "temperature_max_c", "30.9", "31.1" }, { "isolation_kohm", "599", "601" },
        { "supply_v", "12.5", "12.7" },
    };
    struct bench *bench = *state;

    bench->decisions.report = (struct pack_report){
        .soc_cpct = 6200,
        .voltage_mv = 400000,
        .current_ma = -25000,
        .cell_min_mv = 3600,
        .cell_max_mv = 3700,
        .temperature_min_dc = -50,
        .temperature_max_dc = 310,
        .isolation_kohm = 600,
        .supply_mv = 12600,
    };
    set(bench, "relay1_off", "-1000");
    set(bench, "relay2_off", "-1000");
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        bench->relays = (struct relays){ 0 };
        set(bench, "relay1", rows[i][0]);
        set(bench, "relay2", rows[i][0]);
        set(bench, "relay1_on", rows[i][1]);
        set(bench, "relay2_on", rows[i][2]);
        assert_int_equal(output(bench, OUTPUT_RELAY1), 255);
        assert_int_equal(output(bench, OUTPUT_RELAY2), 0);
    }
}

static void a_night_belongs_to_the_day_on_which_it_began(void **state)
{
    set(*state, "relay4", "time");
    set(*state, "relay4_days", "15");
    assert_true(at_time(*state, MONDAY, 0, 0) && at_time(*state, MONDAY, 23, 3599));
    assert_false(at_time(*state, MONDAY + 1, 0, 0) || at_time(*state, MONDAY - 1, 23, 3599));

    set(*state, "relay4_on", "22.5");
    set(*state, "relay4_off", "6");
    assert_false(at_time(*state, MONDAY, 3, 0) || at_time(*state, MONDAY + 4, 22, 1799));
    assert_true(at_time(*state, MONDAY + 4, 22, 1800) && at_time(*state, MONDAY + 5, 5, 3599));
    assert_false(at_time(*state, MONDAY + 5, 6, 0) || at_time(*state, MONDAY + 5, 23, 0));

    set(*state, "relay4_invert", "yes");
    assert_true(at_time(*state, MONDAY, 12, 0));
    assert_false(at_time(*state, UNKNOWN, 12, 0));
}

static void logic_is_any_of_the_conditions(void **state)
{
    struct bench *bench = *state;

    set(bench, "relay3", "logic");
    set(bench, "relay3_if1", "external");
    set(bench, "relay3_if2", "cold");
    set(bench, "relay3_if3", "fault");
    bench->decisions.report.faults = FAULT_BIT(FAULT_TEMPERATURE_HIGH);
    assert_false(output(bench, OUTPUT_RELAY3));
    bench->decisions.report.faults = FAULT_BIT(FAULT_TEMPERATURE_LOW);
    assert_true(output(bench, OUTPUT_RELAY3));
    bench->decisions.report.faults = FAULT_BIT(FAULT_WATER1);
    assert_true(output(bench, OUTPUT_RELAY3));
    bench->decisions.report.faults = 0;
    bench->measurements.inputs = ROLE_BIT(INPUT_EXTERNAL);
    assert_true(output(bench, OUTPUT_RELAY3));

    bench->measurements.inputs = 0;
    set(bench, "relay3_invert", "yes");
    assert_true(output(bench, OUTPUT_RELAY3));
    bench->decisions.report.state = STATE_BOOT;
    assert_false(output(bench, OUTPUT_RELAY3));
}

static void assert_refused(const struct bench *bench, const char *key)
{
    assert_int_equal(relays_check(&bench->settings).setting_id, setting_by_key(key)->id);
}

static void meaningless_days_hours_and_levels_are_refused(void **state)
{
    struct bench *bench = *state;

    assert_int_equal(relays_check(&bench->settings).reason, REFUSAL_NONE);
    set(bench, "relay4_days", "108");
    assert_refused(bench, "relay4_days");
    set(bench, "relay3", "time");
    set(bench, "relay3_on", "730");
    assert_refused(bench, "relay3_on");
    set(bench, "relay2", "voltage_v");
    assert_refused(bench, "relay2_off");
}

static void the_fuel_gauge_follows_its_calibration(void **state)
{
    assert_int_equal(at_soc(*state, OUTPUT_SOC_GAUGE, 0), 50);
    assert_int_equal(at_soc(*state, OUTPUT_SOC_GAUGE, 4000), 132);
    assert_int_equal(at_soc(*state, OUTPUT_SOC_GAUGE, 10000), 255);
    assert_int_equal(at_soc(*state, OUTPUT_SOC_GAUGE, UNKNOWN), 0);

    set(*state, "soc_gauge_25", "150");
    set(*state, "soc_gauge_75", "190");
    assert_int_equal(at_soc(*state, OUTPUT_SOC_GAUGE, 1250), 100);
    assert_int_equal(at_soc(*state, OUTPUT_SOC_GAUGE, 5000), 170);
    set(*state, "soc_gauge_100", "90");
    assert_int_equal(at_soc(*state, OUTPUT_SOC_GAUGE, 8750), 140);
}

static void the_current_gauge_has_three_styles(void **state)
{
    static const struct {
        const char *style;
        uint8_t charging, resting, driving;
    } rows[] = { { "no_regen", 0, 0, 100 }, { "centred", 50, 100, 150 }, { "absolute", 100, 0, 100 } };

    set(*state, "current_gauge_100", "200");
    set(*state, "current_gauge_range_a", "300");
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        set(*state, "current_gauge_style", rows[i].style);
        assert_int_equal(at_current(*state, 150000), rows[i].charging);
        assert_int_equal(at_current(*state, 0), rows[i].resting);
        assert_int_equal(at_current(*state, -150000), rows[i].driving);
        assert_int_equal(at_current(*state, -900000), 200);
        assert_int_equal(at_current(*state, UNKNOWN), 0);
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(an_inverted_relay_charges_from_50_to_80_percent),
        TEST(each_reading_is_in_the_unit_of_its_name),
        TEST(a_night_belongs_to_the_day_on_which_it_began),
        TEST(logic_is_any_of_the_conditions),
        TEST(meaningless_days_hours_and_levels_are_refused),
        TEST(the_fuel_gauge_follows_its_calibration),
        TEST(the_current_gauge_has_three_styles),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
