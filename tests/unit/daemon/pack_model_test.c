#include <linux/can.h>

#include "common/extmodule/frames.h"
#include "daemon/pack/json.h"
#include "daemon/pack/limits.h"
#include "daemon/pack/readings.h"
#include "daemon/talkers/balance_choice.h"
#include "tests/unit/daemon/pack_rig.h"

#define LIMITS "351#EC01E803DC058C01 "
#define VALUES "355#32006400 356#D01185FFC9FF 35A#AAAAAA02AAAAAA02 35E#5245432D424D5300 "

static void silence_zeroes_the_currents_and_later_drops_the_voltage_limit(void **state)
{
    struct pack_rig *rig = *state;
    uint64_t start_ms = rig->now_ms;

    pack_rig_feed(rig, LIMITS VALUES);
    pack_rig_wait(rig, 4999);
    assert_true(rig->snapshot.values.online);
    assert_int_equal(rig->snapshot.values.taken_ms[READING_POWER_W], start_ms);
    assert_int_equal(rig->snapshot.next_expiry_ms, start_ms + 5000);

    pack_rig_wait(rig, 1);
    assert_false(rig->snapshot.values.online);
    assert_alarms(rig, ALARM(COMMUNICATION_LOST));
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
    assert_reading(rig, SOC_MPERCENT, UNKNOWN);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 0);
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 0);
    assert_reading(rig, CHARGE_VOLTAGE_LIMIT_MV, 49200);
    assert_text(rig, MANUFACTURER, "REC-BMS");
    assert_int_equal(rig->snapshot.next_expiry_ms, start_ms + 15000);

    pack_rig_wait(rig, 10000);
    assert_reading(rig, CHARGE_VOLTAGE_LIMIT_MV, UNKNOWN);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 0);
    assert_int_equal(rig->snapshot.next_expiry_ms, TELEMETRY_NEVER);

    assert_int_equal(pack_rig_feed(rig, "355#32006400"), PACK_NEWS_URGENT);
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
    pack_rig_feed(rig, LIMITS);
    assert_alarms(rig, 0);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 100000);
}

static void lost_limits_stop_a_pack_that_still_talks(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, LIMITS);
    pack_rig_wait(rig, 4000);
    pack_rig_feed(rig, VALUES);
    pack_rig_wait(rig, 1000);
    assert_true(rig->snapshot.values.online);
    assert_reading(rig, VOLTAGE_MV, 45600);
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 0);
    assert_alarms(rig, ALARM(COMMUNICATION_LOST));
}

static void a_limit_that_is_not_available_is_zero_to_an_inverter(void **state)
{
    static const char *const frames[] = { "351#EC010080DC058C01", "351#EC01E8030080", "351#EC01E803",
                                          "351#EC01", "00004220#600F000C" };
    static const int32_t expected_ma[][2] = { { 0, 150000 }, { 100000, 0 }, { 100000, 0 }, { 0 }, { 0 } };
    struct pack_rig *rig = *state;
    const struct telemetry *values = &rig->snapshot.values;

    for (size_t i = 0; i < ARRAY_SIZE(frames); i++) {
        pack_rig_restart(rig);
        pack_rig_feed(rig, frames[i]);
        assert_int_equal(limits_for_inverter(values, READING_CHARGE_CURRENT_LIMIT_MA), expected_ma[i][0]);
        assert_int_equal(limits_for_inverter(values, READING_DISCHARGE_CURRENT_LIMIT_MA), expected_ma[i][1]);
        assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, expected_ma[i][0] ? expected_ma[i][0] : UNKNOWN);
        assert_text(rig, CHARGE_LIMIT_REASON, expected_ma[i][0] ? "" : "no_reading");
        assert_non_null(strstr(rig->snapshot.advice, expected_ma[i][0] ? "_discharge_a" : "_charge_a"));
    }
}

static void a_fallback_never_overrides_the_battery_or_its_silence(void **state)
{
    struct pack_rig *rig = *state;

    rig->options.fallback_ma[0] = 20000;
    rig->options.fallback_ma[1] = 40000;
    pack_rig_restart(rig);
    pack_rig_feed(rig, VALUES);
    assert_int_equal(limits_for_inverter(&rig->snapshot.values, READING_CHARGE_CURRENT_LIMIT_MA), UNKNOWN);
    pack_rig_feed(rig, "351#EC010080DC058C01");
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 20000);
    assert_text(rig, CHARGE_LIMIT_REASON, "fallback");
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 150000);
    assert_null(rig->snapshot.advice);

    pack_rig_feed(rig, "351#EC01008000808C01 359#0000000002504E 35C#4000");
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 0);
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 40000);
    pack_rig_wait(rig, 4000);
    pack_rig_feed(rig, VALUES);
    pack_rig_wait(rig, 1000);
    assert_reading(rig, DISCHARGE_CURRENT_LIMIT_MA, 0);

    /* A controller whose discharge page has not come. */
    pack_rig_restart(rig);
    pack_rig_feed(rig, "59B#000106000A000000 59B#01D4300030C00008");
    assert_int_equal(limits_for_inverter(&rig->snapshot.values, READING_DISCHARGE_CURRENT_LIMIT_MA), 0);
}

static void a_pack_that_never_spoke_is_missed_after_the_time_out(void **state)
{
    struct pack_rig *rig = *state;

    assert_alarms(rig, 0);
    assert_int_equal(rig->snapshot.heard_ms, TELEMETRY_NEVER);
    pack_rig_wait(rig, rig->snapshot.next_expiry_ms - rig->now_ms);
    assert_alarms(rig, ALARM(COMMUNICATION_LOST));
    assert_reading(rig, CHARGE_VOLTAGE_LIMIT_MV, UNKNOWN);
}

static void only_alarms_and_stops_are_urgent(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, LIMITS VALUES);
    struct pack_snapshot published = rig->snapshot;

    assert_int_equal(pack_rig_feed(rig, VALUES "351#EC01E703DC058C01 356#D11185FFC9FF"), PACK_NEWS_VALUES);
    assert_false(pack_state_urgent(&published, &rig->snapshot));
    assert_int_equal(pack_rig_feed(rig, "35A#AAAAAA02A6AAAA02"), PACK_NEWS_URGENT);
    assert_true(pack_state_urgent(&published, &rig->snapshot));
    assert_int_equal(alarm_level(&rig->snapshot.values, BMS_ALARM_HIGH_VOLTAGE), 1);
    assert_int_equal(alarm_level(&rig->snapshot.values, BMS_ALARM_LOW_VOLTAGE), 0);
    assert_int_equal(alarm_level(&rig->snapshot.values, BMS_ALARM_LOW_CELL_VOLTAGE), UNKNOWN);

    published = rig->snapshot;
    assert_int_equal(pack_rig_feed(rig, "351#EC010000DC058C01"), PACK_NEWS_URGENT);
    assert_true(pack_state_urgent(&published, &rig->snapshot));
}

static bool passes(const struct pack_filter *filters, size_t count, uint32_t id)
{
    for (size_t i = 0; i < count; i++)
        if ((id & filters[i].mask) == (filters[i].id & filters[i].mask))
            return true;
    return false;
}

static void filters_pass_all_that_the_model_takes_and_little_else(void **state)
{
    struct pack_rig *rig = *state;
    struct pack_filter filters[PACK_FILTERS_MAX];
    unsigned passed = 0;

    rig->options.extmodule_base_id = 0x403;
    pack_rig_restart(rig);
    size_t count = pack_filters(&rig->options, filters);
    assert_in_range(count, 1, PACK_FILTERS_MAX - 1);
    for (uint32_t i = 0; i < 0x800 + 0x8000; i++) {
        struct can_msg msg = { i < 0x800 ? i : (i - 0x800) | CAN_MSG_EXTENDED, 8, { 1, 0x30 } };
        bool passing = passes(filters, count, msg.id);

        assert_true(passing || pack_model_receive(rig->model, &msg, rig->now_ms) == PACK_NEWS_NONE);
        assert_false(passes(filters, count, msg.id | CAN_RTR_FLAG));
        passed += passing && i < 0x800;
    }
    assert_in_range(passed, 50, 100);
    assert_true(passes(filters, count, 0x40A));
    assert_false(passes(filters, count, 0x40B));
    assert_false(passes(filters, count, 0x351 | CAN_MSG_EXTENDED));
}

static void reads_an_extended_module(void **state)
{
    struct pack_rig *rig = *state;

    assert_int_equal(pack_rig_feed(rig, "400#15FF0230FF6EFF6E"), PACK_NEWS_NONE);
    rig->options.extmodule_base_id = 0x400;
    pack_model_set_options(rig->model, &rig->options);
    pack_rig_feed(rig, "400#15FF0230FF6EFF6E 401#00001D2B00963100 403#000000A3000000A2 405#0B86640E10324400 "
                       "406#FA02140114151600 407#0B86FA1820000258");
    assert_reading(rig, VOLTAGE_MV, 563100);
    assert_reading(rig, CURRENT_MA, -14600);
    assert_reading(rig, REMAINING_WH, 7467);
    assert_reading(rig, SOC_MPERCENT, 49000);
    assert_reading(rig, CHARGED_WH, 163000);
    assert_reading(rig, CELL_TEMPERATURE_MIN_MDEGC, -6000);
    assert_reading(rig, ISOLATION_OHM, 600000);
    assert_reading(rig, CHARGE_ALLOWED, 0);
    assert_reading(rig, DISCHARGE_ALLOWED, 1);
    assert_text(rig, CELL_MIN_ID, "100");
    assert_alarms(rig, ALARM(HIGH_CELL_VOLTAGE));
    assert_int_equal(rig->modules.count, 32);
    assert_int_equal(rig->modules.module[23].cells_mv[0], 2950);
    assert_int_equal(rig->modules.module[22].cells_mv[0], UNKNOWN);

    assert_int_equal(pack_rig_feed(rig, "405#0B86640E1032D000"), PACK_NEWS_URGENT);
    assert_alarms(rig, ALARM(INTERNAL_FAILURE));
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
    assert_reading(rig, DISCHARGE_ALLOWED, 0);
    assert_int_equal(rig->modules.module[23].cells_mv[0], UNKNOWN);
}

static void an_extended_modules_cells_are_not_balanced_as_a_gateways(void **state)
{
    const struct balance_limits limits = { 3900, 20, 45000 };
    struct pack_rig *rig = *state;
    struct balance_choice choice;

    rig->options.extmodule_base_id = 0x400;
    pack_rig_restart(rig);
    for (unsigned cell = 1; cell <= 96; cell++) {
        char frame[32];

        snprintf(frame, sizeof frame, "407#%04X14%02X60000258", cell == 96 ? 4100 : 3950, cell);
        pack_rig_feed(rig, frame);
    }
    assert_int_equal(rig->modules.module[95].cells_mv[0], 4100);
    assert_string_equal(balance_choose(&rig->modules, &limits, &choice),
                        "these modules are not behind a gateway");
    assert_int_equal(choice.cell_count, 0);
}

static bool same(const char *a, const char *b)
{
    return a && b && strcmp(a, b) == 0;
}

static void the_tables_are_complete_and_their_names_unique(void **state)
{
    for (size_t i = 0; i < READING_COUNT; i++) {
        const struct reading_info *row = &reading_table[i];

        assert_true(row->name && row->label && row->help && row->unit && row->base_unit);
        assert_int_equal(row->type == READING_TYPE_TEXT, i >= READING_FIRST_TEXT);
        for (const struct reading_info *other = reading_table; other < row; other++)
            assert_false(same(row->name, other->name) || same(row->dbus_path, other->dbus_path) ||
                         same(row->prometheus_name, other->prometheus_name));
    }
    for (size_t i = 0; i < BMS_ALARM_COUNT; i++)
        for (size_t other = 0; other < i; other++)
            assert_false(!alarm_table[i].name || same(alarm_table[i].name, alarm_table[other].name) ||
                         same(alarm_table[i].dbus_path, alarm_table[other].dbus_path));
}

static void numbers_are_rounded_to_their_decimals(void **state)
{
    char text[READING_FORMAT_SIZE];

    reading_format(reading_table[READING_CURRENT_MA].unit, -345, text);
    assert_string_equal(text, "-0.35");
    reading_format(reading_table[READING_CURRENT_MA].unit, -4, text);
    assert_string_equal(text, "0.00");
    reading_format(reading_table[READING_CELL_MIN_MV].base_unit, 3306, text);
    assert_string_equal(text, "3.306");
}

/* Also a test for the sanitizers. */
static void any_frames_give_valid_json_in_plain_text(void **state)
{
    static const uint32_t first_ids[] = { 0x351, 0x359, 0x370, 0x378, 0x380, 0x599,
                                          0x600, 0x600, 0x110, 0x3D0, 0x400, CAN_MSG_EXTENDED | 0x4210 };
    struct pack_rig *rig = *state;
    uint64_t chance = 1;

    rig->options.extmodule_base_id = 0x400;
    pack_rig_restart(rig);
    for (unsigned i = 0; i < 200000; i++) {
        chance = chance * 6364136223846793005u + 1442695040888963407u;
        struct can_msg msg = { first_ids[(chance >> 40) % ARRAY_SIZE(first_ids)],
                               (uint8_t)((chance >> 50) % 9),
                               { 0 } };
        msg.id += (uint32_t)(chance >> 61) * (msg.id & CAN_MSG_EXTENDED ? 16 : 1);
        memcpy(msg.data, &(uint64_t){ chance * chance >> 3 }, sizeof msg.data);
        pack_model_receive(rig->model, &msg, rig->now_ms);
        if (i % 1000 != 0)
            continue;

        pack_rig_wait(rig, 700);
        assert_true(rig->snapshot.next_expiry_ms > rig->now_ms);
        cJSON *json = pack_state_json(&rig->snapshot);
        cJSON_AddItemToObject(json, "modules", pack_modules_json(&rig->modules));
        char *text = cJSON_PrintUnformatted(json);
        for (const char *at = text; *at; at++)
            assert_true(printable((uint8_t)*at));
        cJSON_free(text);
        cJSON_Delete(json);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PACK_TEST(silence_zeroes_the_currents_and_later_drops_the_voltage_limit),
        PACK_TEST(lost_limits_stop_a_pack_that_still_talks),
        PACK_TEST(a_limit_that_is_not_available_is_zero_to_an_inverter),
        PACK_TEST(a_fallback_never_overrides_the_battery_or_its_silence),
        PACK_TEST(a_pack_that_never_spoke_is_missed_after_the_time_out),
        PACK_TEST(only_alarms_and_stops_are_urgent),
        PACK_TEST(filters_pass_all_that_the_model_takes_and_little_else),
        PACK_TEST(reads_an_extended_module),
        PACK_TEST(an_extended_modules_cells_are_not_balanced_as_a_gateways),
        PACK_TEST(the_tables_are_complete_and_their_names_unique),
        PACK_TEST(numbers_are_rounded_to_their_decimals),
        PACK_TEST(any_frames_give_valid_json_in_plain_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
