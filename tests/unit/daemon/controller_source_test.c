/* A controller's own frames in the pack model, and what `why` makes of them. */
#include "daemon/controller/why.h"
#include "daemon/controller/why_words.h"
#include "daemon/pack/json.h"
#include "daemon/pack/readings.h"
#include "tests/unit/daemon/pack_rig.h"

/* Running with both main contactors on; 12.5 A in for being cold, 30 A out; 800 V and -1500 A. */
#define RUNNING "59B#000106000A000000 59B#01D4300030C00008 59B#0230750000960000 59B#0300350CA01CE9FF "
#define OVERVOLTAGE_AT_2_4 "59B#0403010402000000 59A#0800000000000000 "

static void assert_json(cJSON *json, const char *part)
{
    char *text = cJSON_PrintUnformatted(json);

    if (!strstr(text, part))
        fail_msg("%s lacks %s", text, part);
    free(text);
    cJSON_Delete(json);
}

static void wide_values_state_and_reasons_are_read(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, RUNNING);
    assert_reading(rig, VOLTAGE_MV, 800000);
    assert_reading(rig, CURRENT_MA, -1500000);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 12500);
    assert_reading(rig, CONTACTOR_POSITIVE, 1);
    assert_reading(rig, CONTACTOR_PRECHARGE, 0);
    assert_text(rig, STATE, "running");
    assert_text(rig, CHARGE_LIMIT_REASON, "cold");
    assert_json(pack_state_json(&rig->snapshot), "\"outputs\":[\"negative\",\"positive\"]");
    assert_json(pack_state_json(&rig->snapshot), "\"faults\":null");
}

static void a_fault_is_urgent_once_and_has_its_place(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, RUNNING "59A#0000000000000000");
    const struct pack_snapshot before = rig->snapshot;

    assert_int_equal(pack_rig_feed(rig, OVERVOLTAGE_AT_2_4), PACK_NEWS_URGENT);
    assert_true(pack_state_urgent(&before, &rig->snapshot));
    assert_int_equal(pack_rig_feed(rig, RUNNING OVERVOLTAGE_AT_2_4), PACK_NEWS_VALUES);
    assert_json(pack_state_json(&rig->snapshot), "\"faults\":[{\"name\":\"cell_overvoltage\",\"module\":2,"
                                                 "\"cell\":4,\"warning\":false,\"latched\":true}]");
    pack_rig_feed(rig, "59A#0000000000000080");
    assert_json(pack_state_json(&rig->snapshot), "\"faults\":[{\"name\":\"fault_63\"");
}

static void unknown_replaces_an_older_frames_number(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, "356#211305FFF700 " RUNNING "59B#0300008000000080");
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
    assert_reading(rig, CURRENT_MA, UNKNOWN);
}

static void silence_leaves_zero_limits_and_nothing_else(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, RUNNING OVERVOLTAGE_AT_2_4 "59B#112C1A6400008000");
    assert_reading(rig, SOC_MPERCENT, 67000);
    pack_rig_wait(rig, PACK_TIMEOUT_DEFAULT_MS);
    assert_false(rig->snapshot.values.online);
    assert_reading(rig, CHARGE_CURRENT_LIMIT_MA, 0);
    assert_reading(rig, CHARGE_VOLTAGE_LIMIT_MV, 49200);
    assert_reading(rig, CONTACTOR_POSITIVE, UNKNOWN);
    assert_reading(rig, SOC_MPERCENT, UNKNOWN);
    assert_text(rig, STATE, "");
    assert_json(pack_state_json(&rig->snapshot), "\"faults\":null");
    assert_json(why_json(&(struct why_facts){ .state = &rig->snapshot }), "not being heard");
}

static void another_version_of_the_link_is_not_guessed_at(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, RUNNING "59B#000206000A000000");
    assert_reading(rig, VOLTAGE_MV, UNKNOWN);
    assert_non_null(rig->snapshot.advice);
}

static void resistances_join_their_modules(void **state)
{
    struct pack_rig *rig = *state;

    pack_rig_feed(rig, RUNNING "600#103017AE00190000 601#5EB85EB85EB85EB8 602#0000000000000000 "
                               "603#0000000000000000 604#0514F80000000000 605#0000000000000000 "
                               "59B#050201E204000000 59B#05FFFFE204000000 59B#050000E204000000");
    assert_json(pack_modules_json(&rig->modules), "\"resistances_mohm\":[null,1.25,null,null]");

    /* The second of two modules, while the first has not been heard. */
    pack_rig_restart(rig);
    pack_rig_feed(rig, RUNNING "600#213017AE00190000 601#5EB85EB85EB85EB8 602#0000000000000000 "
                               "603#0000000000000000 604#0514F80000000000 605#0000000000000000 "
                               "59B#050201E204000000 59B#050302D007000000");
    assert_json(pack_modules_json(&rig->modules), "\"resistances_mohm\":[null,null,2,null]");
}

static void why_gives_the_numbers_and_the_cure(void **state)
{
    struct pack_rig *rig = *state;
    struct settings settings;
    const struct why_facts facts = { &rig->snapshot, &settings, NULL, false };

    settings_default(&settings);
    settings.charge_temperature_min_dc = 20;
    pack_rig_feed(rig, RUNNING "59B#0F35000102640000");
    assert_json(why_json(&facts),
                "Charging is allowed up to 12.5 A: the coldest sensor (2.1) reads 5.3 °C, near "
                "or below charge_temperature_min_c = 2.");
    assert_json(why_json(&facts), "Warm the pack to cold_taper_c = 8 above that.");
}

static void assert_names_exist(const char *words)
{
    for (const char *at = words ? strpbrk(words, "{[") : NULL; at; at = strpbrk(at + 1, "{[")) {
        char name[64];
        bool found = false;

        snprintf(name, sizeof name, "%.*s", (int)strcspn(at + 1, "}]"), at + 1);
        assert_int_equal(at[strlen(name) + 1], *at == '{' ? '}' : ']');
        for (size_t id = 0; id < READING_COUNT; id++)
            found |= strcmp(reading_table[id].name, name) == 0;
        if (*at == '{' ? !found : !setting_by_key(name))
            fail_msg("there is no %s", name);
    }
}

static void every_cause_has_words_and_every_name_in_them_exists(void **state)
{
    for (unsigned i = 0; i < 2 * CAUSE_COUNT; i++) {
        const struct why_words words = why_cause((uint8_t)(i / 2), i % 2);

        assert_string_not_equal(words.text, why_cause(CAUSE_COUNT, true).text);
        assert_names_exist(words.text);
        assert_names_exist(words.remedy);
    }
    for (unsigned fault = 0; fault < FAULT_COUNT; fault++)
        assert_names_exist(why_fault_numbers(fault));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PACK_TEST(wide_values_state_and_reasons_are_read),
        PACK_TEST(a_fault_is_urgent_once_and_has_its_place),
        PACK_TEST(unknown_replaces_an_older_frames_number),
        PACK_TEST(silence_leaves_zero_limits_and_nothing_else),
        PACK_TEST(another_version_of_the_link_is_not_guessed_at),
        PACK_TEST(resistances_join_their_modules),
        PACK_TEST(why_gives_the_numbers_and_the_cure),
        PACK_TEST(every_cause_has_words_and_every_name_in_them_exists),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
