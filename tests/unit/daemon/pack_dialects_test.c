#include "tests/unit/daemon/pack_rig.h"

#define DEYE_NATIVE "35E#44593030311CFC08 361#200D130DFA00F000 364#0100000001000000 "

static void reads_a_real_pylontech(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "351#1402AC08AC08C201 355#14006400 356#211305FFF700 359#0000000006504E 35C#C000 "
                       "35E#50594C4F4E010420");
    assert_reading(rig, VOLTAGE_MV, 48970);
    assert_reading(rig, CURRENT_MA, -25100);
    assert_reading(rig, POWER_W, -1229);
    assert_reading(rig, TEMPERATURE_MDEGC, 24700);
    assert_reading(rig, SOC_MPERCENT, 20000);
    assert_reading(rig, CHARGE_VOLTAGE_LIMIT_MV, 53200);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 222000);
    assert_reading(rig, DISCHARGE_VOLTAGE_LIMIT_MV, 45000);
    assert_reading(rig, MODULES_ONLINE, 6);
    assert_text(rig, DIALECT, "pylontech");
    assert_text(rig, MANUFACTURER, "PYLON");
    assert_alarms(rig, 0);
}

static void fields_that_are_cut_off_or_marked_are_unknown(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "351#1402AC08AC08C201 351#1402AC08AC08C2 356#FFFF0080C9FF 355#FFFF64");
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 222000);
    assert_reading(rig, DISCHARGE_VOLTAGE_LIMIT_MV, UNKNOWN);
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
    assert_reading(rig, CURRENT_MA, UNKNOWN);
    assert_reading(rig, POWER_W, UNKNOWN);
    assert_reading(rig, TEMPERATURE_MDEGC, -5500);
    assert_reading(rig, SOC_MPERCENT, UNKNOWN);
    assert_reading(rig, SOH_MPERCENT, UNKNOWN);
}

static void other_frames_are_no_sign_of_life(void **state)
{
    struct pack_rig *rig = *state;

    assert_int_equal(pack_rig_feed(rig, "00000351#1402AC08AC08C201 305#0000000000000000 357#000000 356#"),
                     PACK_NEWS_NONE);
    assert_false(rig->snapshot.values.online);
}

static void limits_fail_safe(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "351#44029CFF9CFF3F02");
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 0);
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 10000);

    pack_rig_feed(rig, "351#0000640064003F02");
    assert_reading(rig, CHARGE_VOLTAGE_LIMIT_MV, UNKNOWN);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 0);
    assert_non_null(rig->snapshot.advice);
}

static void current_needs_both_its_flag_and_its_limit(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "351#1402AC08AC08C201 359#0000000006504E 35C#5000");
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 0);
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 222000);
    assert_reading(rig, CHARGE_REQUESTED, 1);
    pack_rig_feed(rig, "351#14020000AC08C201 35C#C000");
    assert_reading(rig, CHARGE_ALLOWED, 0);
    assert_reading(rig, DISCHARGE_ALLOWED, 1);

    pack_rig_restart(rig);
    pack_rig_feed(rig, "351#1402AC08AC08C201 35A#AAAAAA02AAAAAA02 35C#01");
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 222000);
}

static void fine_soc_is_used_only_where_it_agrees(void **state)
{
    static const struct {
        const char *frames;
        int32_t soc_mpercent;
    } cases[] = {
        { "355#3C00640084170000", 60200 }, { "355#4300640000000000", 67000 },
        { "355#0100640000000000", 1000 },  { "355#010064000A000000", 1000 },
        { "355#2400640068010000", 36000 }, { "355#240064006D010000 35E#53494D5020424D53", 36500 },
        { "355#21006400F80CE40C", 33000 }, { "355#32006400FFFF", 50000 },
        { "355#69006400", 100000 },        { "355#FBFF6400", UNKNOWN },
    };
    struct pack_rig *rig = *state;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        pack_rig_restart(rig);
        pack_rig_feed(rig, cases[i].frames);
        assert_reading(rig, SOC_MPERCENT, cases[i].soc_mpercent);
    }
}

static void the_voltage_scale_follows_the_charge_limit(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "356#0080");
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
    pack_rig_feed(rig, "351#5F0FE803C409000C");
    assert_reading(rig, VOLTAGE_MV, 327680);
    pack_rig_feed(rig, "356#C08A0000FA00");
    assert_reading(rig, VOLTAGE_MV, 355200);
    pack_rig_feed(rig, "356#400FFDFFAE000000");
    assert_reading(rig, VOLTAGE_MV, 390400);

    rig->options.inverter.voltage_scale = VOLTAGE_SCALE_10_MV;
    pack_model_set_options(rig->model, &rig->options);
    pack_rig_wait(rig, 0);
    assert_reading(rig, VOLTAGE_MV, 39040);
}

static void each_pair_of_0x35a_is_its_own_condition(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "35A#A6AAAA02AAAAAA02");
    assert_alarms(rig, ALARM(HIGH_VOLTAGE));
    assert_warnings(rig, 0);
    pack_rig_feed(rig, "35A#AAAAAA02AA9AAA01");
    assert_alarms(rig, 0);
    assert_warnings(rig, ALARM(LOW_CHARGE_TEMPERATURE) | ALARM(CELL_IMBALANCE));
    pack_rig_feed(rig, "35A#4141410000000004");
    assert_alarms(rig, ALARM(GENERAL) | ALARM(HIGH_TEMPERATURE) | ALARM(LOW_TEMPERATURE) |
                           ALARM(HIGH_DISCHARGE_CURRENT) | ALARM(HIGH_CHARGE_CURRENT) |
                           ALARM(INTERNAL_FAILURE));
    assert_warnings(rig, 0);
    pack_rig_feed(rig, "35A#ABAAFEAFAAFAFF");
    assert_alarms(rig, 0);
}

static void sma_alarms_latch(void **state)
{
    struct pack_rig *rig = *state;

    rig->options.inverter.dialect = DIALECT_SMA;
    pack_rig_restart(rig);
    pack_rig_feed(rig, "35A#1000000000000000 35A#0000000000000000");
    assert_alarms(rig, ALARM(LOW_VOLTAGE));
    pack_rig_feed(rig, "35A#2000000000000000");
    assert_alarms(rig, 0);
}

static void frame_0x359_has_three_layouts(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "359#0200100002504E 354#04C0001F03000000");
    assert_text(rig, DIALECT, "lg");
    assert_alarms(rig, ALARM(LOW_TEMPERATURE));
    assert_warnings(rig, ALARM(HIGH_VOLTAGE));

    pack_rig_feed(rig, "35C#C000 35A#AAAAAA01AAAAAA02");
    assert_alarms(rig, ALARM(HIGH_VOLTAGE) | ALARM(CELL_IMBALANCE));
    assert_warnings(rig, ALARM(LOW_TEMPERATURE));

    pack_rig_restart(rig);
    pack_rig_feed(rig, DEYE_NATIVE "359#0200100001001000");
    assert_alarms(rig, ALARM(LOW_CELL_VOLTAGE) | ALARM(GENERAL) | ALARM(INTERNAL_FAILURE));
    assert_warnings(rig, ALARM(HIGH_CELL_VOLTAGE));
}

static void luxpower_has_cells_and_capacity_in_other_places(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "355#21006400F80CE40C 359#0000000002C80000");
    assert_text(rig, DIALECT, "luxpower");
    assert_reading(rig, CELL_MAX_MV, 3320);
    assert_reading(rig, CELL_MIN_MV, 3300);
    assert_reading(rig, CAPACITY_MAH, 200000);
}

static void a_deye_charges_throughout_a_change_of_profile(void **state)
{
    static const char *const steps[] = {
        "35E#50594C4F4E1CFC08 35A#0000000000000000 356#D2140400F0000000",
        "35E#44593030311CFC08",
        "356#D214FCFFF0000000",
        DEYE_NATIVE,
        "359#0000000001000000",
        "35E#50594C4F4E1CFC08",
        "356#D2140400F0000000",
    };
    struct pack_rig *rig = *state;

    for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
        pack_rig_feed(rig, steps[i]);
        assert_reading(rig, CURRENT_MA, 400);
        pack_rig_wait(rig, 300);
    }
    assert_warnings(rig, 0);
}

static void evidence_expires_with_talk_and_not_with_silence(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, DEYE_NATIVE);
    pack_rig_wait(rig, 3600000);
    pack_rig_feed(rig, "356#F0149FFFF0000000");
    assert_reading(rig, CURRENT_MA, 9700);
    for (int second = 0; second < 5; second++) {
        pack_rig_wait(rig, 1000);
        pack_rig_feed(rig, "356#F0149FFFF0000000");
    }
    assert_reading(rig, CURRENT_MA, -9700);
}

static void options_override_detection(void **state)
{
    struct pack_rig *rig = *state;

    rig->options.inverter.dialect = DIALECT_PYLONTECH;
    pack_rig_restart(rig);
    pack_rig_feed(rig, DEYE_NATIVE "356#F0149FFFF0000000");
    assert_reading(rig, CURRENT_MA, -9700);

    rig->options.inverter.current_sign = CURRENT_SIGN_DISCHARGE_POSITIVE;
    pack_model_set_options(rig->model, &rig->options);
    pack_rig_wait(rig, 0);
    assert_reading(rig, CURRENT_MA, 9700);
}

static void reads_a_byd_hvs_between_its_slow_frames(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "2D0#0042594400000000 3D0#0042617474657279 3D0#012D426F78205072 3D0#02656D69756D2048 "
                       "3D0#0356530000000000 150#186A2648027103E8 1D0#0E74FF8500D70308 210#00E600C800000000");
    for (int i = 0; i < 6; i++) {
        pack_rig_wait(rig, 2000);
        pack_rig_feed(rig, "110#0F600C0000FA00C8");
    }
    assert_text(rig, PRODUCT, "Battery-Box Premium HVS");
    assert_reading(rig, CHARGE_VOLTAGE_LIMIT_MV, 393600);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 20000);
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 25000);
    assert_reading(rig, SOC_MPERCENT, 62500);
    assert_reading(rig, REMAINING_MAH, 62500);
    assert_reading(rig, VOLTAGE_MV, 370000);
    assert_reading(rig, CURRENT_MA, -12300);
    assert_reading(rig, CELL_TEMPERATURE_MIN_MDEGC, 20000);

    pack_rig_wait(rig, 5000);
    assert_false(rig->snapshot.values.online);
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 0);
}

static void a_deye_is_not_a_byd(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "110#0000000000000031 150#1502FEFFE503E803 250#0E0170FE0A00E600");
    assert_false(rig->snapshot.values.online);
    pack_rig_feed(rig, "355#6400640000000000 110#0F600C0000FA00C8");
    assert_reading(rig, SOC_MPERCENT, 100000);
    assert_reading(rig, CHARGE_VOLTAGE_LIMIT_MV, UNKNOWN);
}

static void reads_each_variant_of_pylontech_hv(void **state)
{
    static const char *const variants[] = {
        "00004210#740EB574BF043E62 00004220#600F000CF8753674",
        "00004211#740EB574BF043E62 00004221#600F000CF8752A76",
        "00004210#0E7474B504BF3E62 00004220#0F600C0075F87436",
        "00004210#740E85FFBF043E62 00004220#600F000CC800FA00",
    };
    struct pack_rig *rig = *state;

    for (size_t i = 0; i < ARRAY_SIZE(variants); i++) {
        pack_rig_restart(rig);
        pack_rig_feed(rig, variants[i]);
        assert_text(rig, DIALECT, "pylontech-hv");
        assert_reading(rig, VOLTAGE_MV, 370000);
        assert_reading(rig, CURRENT_MA, -12300);
        assert_reading(rig, TEMPERATURE_MDEGC, 21500);
        assert_reading(rig, SOC_MPERCENT, 62000);
        assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 20000);
        assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 25000);
    }
}

static void no_odd_frame_reads_as_thousands_of_amperes(void **state)
{
    static const struct {
        const char *frames;
        int32_t charge_mv, charge_ma, discharge_ma;
    } cases[] = {
        { "2D0#0042594400000000 110#FFFFFFFFFFFFFFFF", UNKNOWN, UNKNOWN, UNKNOWN },
        { "2D0#0042594400000000 110#0F600C00FF0600C8", 393600, 20000, UNKNOWN },
        { "00004210#740EB574BF043E62 00004220#FFFFFFFFFFFFFFFF", UNKNOWN, UNKNOWN, UNKNOWN },
        /* The charge limit is zeroed, and the discharge limit keeps its offset. */
        { "00004220#600F000C00003674", 393600, 0, 25000 },
        /* Big endian, with voltages that look right both ways round, and then with no lowest voltage. */
        { "00004210#0E7474B504BF3E62 00004220#0F100C0C75F87436", 385600, 20000, 25000 },
        { "00004210#0E7474B504BF3E62 00004220#0F60000075307530", 393600, 0, 0 },
    };
    struct pack_rig *rig = *state;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        pack_rig_restart(rig);
        pack_rig_feed(rig, cases[i].frames);
        assert_reading(rig, CHARGE_VOLTAGE_LIMIT_MV, cases[i].charge_mv);
        assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, cases[i].charge_ma);
        assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, cases[i].discharge_ma);
    }
    pack_rig_restart(rig);
    pack_rig_feed(rig, "00004210#740E85FFBF043E62");
    assert_reading(rig, CURRENT_MA, -12300);
}

static void pylontech_hv_alarms_and_neighbours(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "00004222#600F000C30753075 00004221#600F000CF8753674 00004231#1E0F000F0C004D00 "
                       "00004251#0B05002010000200 00004281#AA00 00004222#600F000C30753075");
    assert_reading(rig, CELL_MAX_MV, 3870);
    assert_text(rig, CELL_MIN_ID, "77");
    assert_reading(rig, CYCLES, 5);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 0);
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 25000);
    assert_alarms(rig, ALARM(CONTACTOR) | ALARM(HIGH_CELL_VOLTAGE));
    assert_warnings(rig, ALARM(LOW_CHARGE_TEMPERATURE));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PACK_TEST(reads_a_real_pylontech),
        PACK_TEST(fields_that_are_cut_off_or_marked_are_unknown),
        PACK_TEST(other_frames_are_no_sign_of_life),
        PACK_TEST(limits_fail_safe),
        PACK_TEST(current_needs_both_its_flag_and_its_limit),
        PACK_TEST(fine_soc_is_used_only_where_it_agrees),
        PACK_TEST(the_voltage_scale_follows_the_charge_limit),
        PACK_TEST(each_pair_of_0x35a_is_its_own_condition),
        PACK_TEST(sma_alarms_latch),
        PACK_TEST(frame_0x359_has_three_layouts),
        PACK_TEST(luxpower_has_cells_and_capacity_in_other_places),
        PACK_TEST(a_deye_charges_throughout_a_change_of_profile),
        PACK_TEST(evidence_expires_with_talk_and_not_with_silence),
        PACK_TEST(options_override_detection),
        PACK_TEST(reads_a_byd_hvs_between_its_slow_frames),
        PACK_TEST(a_deye_is_not_a_byd),
        PACK_TEST(reads_each_variant_of_pylontech_hv),
        PACK_TEST(no_odd_frame_reads_as_thousands_of_amperes),
        PACK_TEST(pylontech_hv_alarms_and_neighbours),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
