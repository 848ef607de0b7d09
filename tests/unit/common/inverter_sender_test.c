#include "common/faults.h"
#include "common/inverter/sender.h"
#include "common/telemetry.h"
#include "tests/unit/frames.h"

#define ALARM(name) BMS_ALARM_BIT(BMS_ALARM_##name)
#define POLL "00004200#0000000000000000"

struct bench {
    struct sender sender;
    struct pack_report report;
    uint32_t now_ms;
    struct frames_text sent;
};

static struct bench small_pack(const struct sender_protocol *protocol)
{
    return (struct bench){
        .sender.options = { protocol, .nominal_mv = 44400, .cells_per_module = 6 },
        .now_ms = UINT32_MAX - 500,
        .report = { .limits = { 100000, 150000, 49200, 39600, 0, 0 },
                    .voltage_mv = 45600,
                    .current_ma = -12300,
                    .temperature_dc = -55,
                    .cell_min_mv = 3306,
                    .cell_max_mv = 3329,
                    .temperature_min_dc = 140,
                    .temperature_max_dc = 170,
                    .cell_min_place = place_of(1, 3),
                    .modules_online = 2,
                    .soc_cpct = 5000,
                    .soh_cpct = 10000,
                    .capacity_mah = 156000,
                    .energy = { 211200, 183500, 0, 0 } },
    };
}

static struct bench large_pack(const struct sender_protocol *protocol)
{
    return (struct bench){
        .sender.options = { protocol, .nominal_mv = 51000, .cells_per_module = 6 },
        .report = { .limits = { 20000, 25000, 393600, 307200, 0, 0 },
                    .voltage_mv = 370000,
                    .current_ma = -12300,
                    .temperature_dc = 215,
                    .cell_min_mv = 3840,
                    .cell_max_mv = 3870,
                    .temperature_min_dc = 200,
                    .temperature_max_dc = 230,
                    .cell_min_place = place_of(12, 4),
                    .cell_max_place = place_of(1, 5),
                    .soc_cpct = 6250,
                    .soh_cpct = 9800,
                    .capacity_mah = 100000,
                    .remaining_mah = 62500 },
    };
}

static const char *run(struct bench *bench, uint32_t duration_ms)
{
    struct can_msg frames[32 + SENDER_STEP_FRAMES];
    size_t count = 0;

    for (uint32_t elapsed_ms = 0; elapsed_ms < duration_ms; elapsed_ms += 10, bench->now_ms += 10) {
        count += sender_step(&bench->sender, &bench->report, bench->now_ms, frames + count);
        assert_true(count <= 32);
    }
    bench->sent = text_of_frames(frames, count);
    return bench->sent.chars;
}

static void hear(struct bench *bench, const char *frame)
{
    struct can_msg msg = frame_of(frame);
    sender_receive(&bench->sender, &msg, bench->now_ms);
}

static void assert_holds(const char *frames, const char *wanted)
{
    if (!strstr(frames, wanted))
        fail_msg("no %s in %s", wanted, frames);
}

static void victron_needs_no_inverter_and_repeats_each_second(void **state)
{
    struct bench bench = small_pack(&victron_protocol);

    for (int second = 0; second < 2; second++)
        assert_string_equal(
            run(&bench, 1000),
            "351#EC01E803DC058C01 355#3200640088130000 356#D01185FFC9FF0000 35A#AAAAAA02AAAAAA02 "
            "35E#7061636B67617465 35F#000000009C000000 360#0000000000000000 372#0200000000000000 "
            "373#EA0C010D1F012201 374#322E340000000000 378#400800002B070000 379#9C00000000000000");
    assert_false(bench.sender.silent);
}

static void each_label_names_its_own_place(void **state)
{
    struct bench bench = small_pack(&victron_protocol);

    bench.report.cell_max_place = place_of(0, 1);
    bench.report.temperature_min_place = place_of(2, 0);
    bench.report.temperature_max_place = place_of(61, 1);
    assert_holds(run(&bench, 100), "374#322E340000000000 375#312E320000000000 376#332E310000000000 "
                                   "377#36322E3200000000");
}

static void a_stop_or_an_alarm_does_not_wait(void **state)
{
    struct bench bench = small_pack(&victron_protocol);

    run(&bench, 100);
    bench.report.limits.charge_ma = 90000;
    assert_string_equal(run(&bench, 100), "");
    bench.report.limits.charge_ma = 0;
    assert_holds(run(&bench, 10), "351#EC010000DC058C01");
    run(&bench, 100);
    bench.report.alarms = ALARM(HIGH_CELL_VOLTAGE);
    bench.report.warnings = ALARM(LOW_CHARGE_TEMPERATURE) | ALARM(CELL_IMBALANCE);
    assert_holds(run(&bench, 10), "35A#A6AAAA02AA9AAA01");
}

static void unknown_values_are_never_placeholders(void **state)
{
    struct bench bench = small_pack(&victron_protocol);

    bench.report.limits = (struct limits){ 0, 0, UNKNOWN, UNKNOWN, 0, 0 };
    bench.report.soc_cpct = bench.report.current_ma = UNKNOWN;
    assert_holds(run(&bench, 1000), "351#C801000000000000 356#D0110080C9FF0000");
    bench.report.voltage_mv = UNKNOWN;
    assert_null(strstr(run(&bench, 100), "351#"));
    bench.report.soc_cpct = 5000;
    assert_string_equal(run(&bench, 10), "355#3200640088130000");

    bench = small_pack(&pylontech_protocol);
    bench.report.soh_cpct = bench.report.current_ma = bench.report.temperature_dc = UNKNOWN;
    assert_holds(run(&bench, 1000), "355#3200640000000000 356#D011000000000000");
    bench.report.voltage_mv = UNKNOWN;
    assert_null(strstr(run(&bench, 1000), "356#"));
}

static void the_largest_values_saturate(void **state)
{
    static const struct {
        const struct sender_protocol *protocol;
        const char *limits, *measurements;
    } cases[] = {
        { &victron_protocol, "351#083DFF7FFF7F8C01", "356#FEFF0180" },
        { &pylontech_protocol, "351#083DFF7FFF7F8C01", "356#FF7F0180" },
        { &sma_protocol, "351#7602E02EE02E9A01", "356#FF7F0180" },
        { &byd_protocol, "110#3D08018C7FFF7FFF", "1D0#3A988001" },
        { &pylon_hv_protocol, "00004220#083D8C015FEA0100", "00004210#983A0100" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct bench bench = small_pack(cases[i].protocol);

        bench.report.limits = (struct limits){ 5000000, 5000000, 1562400, 39600, 0, 0 };
        bench.report.voltage_mv = 1500000;
        bench.report.current_ma = -5000000;
        hear(&bench, POLL);
        hear(&bench, "151#01");
        assert_holds(run(&bench, 100), cases[i].limits);
        assert_holds(bench.sent.chars, cases[i].measurements);
    }
}

static void limits_are_rounded_towards_safety(void **state)
{
    static const struct {
        const struct sender_protocol *protocol;
        const char *limits; /* 49.2 V, 10.0 A, 15.0 A and 42.1 V */
    } cases[] = {
        { &victron_protocol, "351#EC0164009600A501" },       { &pylontech_protocol, "351#EC0164009600A501" },
        { &sma_protocol, "351#EC0164009600A501" },           { &byd_protocol, "110#01EC01A500960064" },
        { &pylon_hv_protocol, "00004220#EC01A50194759A74" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct bench bench = small_pack(cases[i].protocol);

        bench.report.limits = (struct limits){ 10099, 15099, 49299, 42001, 0, 0 };
        hear(&bench, POLL);
        hear(&bench, "151#01");
        assert_holds(run(&bench, 100), cases[i].limits);
    }
}

static void sma_gets_only_what_it_accepts(void **state)
{
    struct bench bench = small_pack(&sma_protocol);

    bench.report.soc_cpct = 0;
    bench.report.soh_cpct = UNKNOWN;
    bench.report.limits.discharge_ma = 0;
    bench.report.alarms = ALARM(LOW_VOLTAGE);
    assert_string_equal(run(&bench, 10), "351#EC01E80300009A01 355#0100FFFF6400FFFF 356#D01185FFC9FF0080 "
                                         "35A#AAAAAA029AAAAA02 35E#7061636B67617465 35F#FFFFFFFF9C00FFFF");
    bench.report.limits.charge_ma = 0;
    assert_string_equal(run(&bench, 200), "");
    assert_holds(run(&bench, 20), "35A#9AAAAA02AAAAAA02");

    bench.report.limits = (struct limits){ 100000, 0, 40000, 39600, 0, 0 };
    assert_holds(run(&bench, 300), "351#9A01000000009A01");
}

static void pylontech_flags_follow_the_limits(void **state)
{
    struct bench bench = small_pack(&pylontech_protocol);

    bench.report.limits.charge_ma = 0;
    bench.report.alarms = ALARM(HIGH_VOLTAGE) | ALARM(LOW_CHARGE_TEMPERATURE);
    assert_string_equal(run(&bench, 1000), "351#EC010000DC058C01 355#3200640000000000 356#D01185FFC9FF0000 "
                                           "359#0200100001504E00 35C#4000000000000000 35E#50594C4F4E202020");
    bench.report.limits = (struct limits){ 50, 0, 49200, 39600, 0, 0 };
    bench.report.wants_charge = bench.sender.options.force_soc = true;
    assert_holds(run(&bench, 10), "351#EC01010000008C01 355#0000");
    assert_holds(bench.sent.chars, "35C#B0");
}

static void byd_waits_for_the_inverter_and_identifies_itself(void **state)
{
    static const char identity[] =
        "250#0316006600330209 290#063710D900000000 2D0#0042594400000000 3D0#0042617474657279 "
        "3D0#012D426F78205072 3D0#02656D69756D2048 3D0#0356530000000000";
    struct bench bench = large_pack(&byd_protocol);

    hear(&bench, "305#00");
    assert_string_equal(run(&bench, 5000), "");
    hear(&bench, "091#0E74000000000000");
    assert_memory_equal(run(&bench, 2000), identity, strlen(identity));
    assert_string_equal(bench.sent.chars + sizeof identity,
                        "110#0F600C0000FA00C8 150#186A2648027103E8 1D0#0E74FF8500D70308 "
                        "210#00E600C800000000 190#0000030000000000");
    assert_string_equal(run(&bench, 1000), "110#0F600C0000FA00C8");
    hear(&bench, "151#0100000000000000");
    assert_string_equal(run(&bench, 1000), identity);
}

static void pylontech_hv_answers_polls_in_each_variant(void **state)
{
    struct bench bench = large_pack(&pylon_hv_protocol);

    bench.report.soc_cpct = 6200;
    hear(&bench, "200#0000000000000000");
    assert_string_equal(run(&bench, 5000), "");
    hear(&bench, POLL);
    assert_holds(run(&bench, 5000),
                 "00004210#740EB574BF043E62 00004220#600F000CF8753674 00004230#1E0F000F0C004D00");
    assert_int_equal(strlen(bench.sent.chars) + 1, 9 * sizeof POLL);

    bench.sender.options.pylon_hv.address = 1;
    hear(&bench, "00004200#0200000000000000");
    assert_holds(run(&bench, 100), "00007331#50594C4F4E544543 00007341#4800000000000000");

    bench.sender.options.pylon_hv.big_endian = bench.sender.options.pylon_hv.no_current_offset = true;
    bench.sender.options.pylon_hv.positive_discharge_limit = true;
    bench.report.limits.charge_ma = 0;
    hear(&bench, POLL);
    assert_holds(run(&bench, 100), "00004211#0E74FF8504BF3E62 00004221#0F600C00000000FA");
    assert_holds(bench.sent.chars, "00004281#AA00");
}

static void an_inverter_is_silent_only_after_it_has_spoken(void **state)
{
    struct bench bench = large_pack(&pylon_hv_protocol);

    run(&bench, 2 * SENDER_SILENCE_MS);
    assert_false(bench.sender.silent);
    hear(&bench, POLL);
    run(&bench, SENDER_SILENCE_MS);
    assert_false(bench.sender.silent);
    run(&bench, 10);
    assert_true(bench.sender.silent);
    hear(&bench, POLL);
    assert_false(bench.sender.silent);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(victron_needs_no_inverter_and_repeats_each_second),
        cmocka_unit_test(each_label_names_its_own_place),
        cmocka_unit_test(a_stop_or_an_alarm_does_not_wait),
        cmocka_unit_test(unknown_values_are_never_placeholders),
        cmocka_unit_test(the_largest_values_saturate),
        cmocka_unit_test(limits_are_rounded_towards_safety),
        cmocka_unit_test(sma_gets_only_what_it_accepts),
        cmocka_unit_test(pylontech_flags_follow_the_limits),
        cmocka_unit_test(byd_waits_for_the_inverter_and_identifies_itself),
        cmocka_unit_test(pylontech_hv_answers_polls_in_each_variant),
        cmocka_unit_test(an_inverter_is_silent_only_after_it_has_spoken),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
