#include "common/settings/check.h"

#include <string.h>

#include "common/faults.h"
#include "tests/unit/unit.h"

static struct settings stored, effective;
static char words[400];

static void put(const char *key, const char *string)
{
    const struct setting *setting = setting_by_key(key);
    int32_t value;

    assert_non_null(setting);
    assert_true(setting_parse(setting, string, &value));
    assert_true(setting_put(&stored, setting, value));
}

static int start(void **state)
{
    settings_default(&stored);
    put("modules", "tesla");
    put("module_count", "2");
    put("cells_in_series", "12");
    put("capacity_ah", "232");
    put("chemistry", "nca");
    put("mode", "ess");
    return 0;
}

static const char *verdict(void)
{
    struct text text = text_in(words, sizeof words);

    refusal_add_words(&text, settings_check(&stored, &effective));
    return words;
}

static void every_row_is_unique_and_its_default_allowed(void **state)
{
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++) {
        assert_ptr_equal(setting_by_id(setting->id), setting);
        assert_ptr_equal(setting_by_key(setting->key), setting);
        assert_true(setting_allows(setting, setting->initial));
        assert_true(strlen(setting_help(setting)) > 10);
    }
    assert_null(setting_by_id(0));
}

static void every_value_reads_back_and_changes_no_other(void **state)
{
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++) {
        const int32_t values[] = { setting->min, setting->max,
                                   setting->flags & SETTING_AUTO ? UNKNOWN : setting->max };

        for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
            const struct settings before = stored;
            struct text text = text_in(words, sizeof words);

            setting_add_value(&text, setting, values[i]);
            put(setting->key, words);
            assert_int_equal(setting_get(&stored, setting), values[i]);
            assert_false(setting_put(&stored, setting, setting->max + 1));
            assert_false(setting_put(&stored, setting, setting->min - 1));
            assert_true(setting_put(&stored, setting, setting_get(&before, setting)));
            assert_memory_equal(&stored, &before, sizeof stored);
        }
    }
}

static void yes_and_no_have_their_usual_synonyms(void **state)
{
    int32_t value;

    put("balancing", "Off");
    assert_int_equal(stored.balancing, SETTING_NO);
    put("balancing", "1");
    assert_int_equal(stored.balancing, SETTING_YES);
    assert_false(setting_parse(SETTING(balancing), "maybe", &value));
    assert_false(setting_parse(SETTING(mode), "1", &value));
    assert_false(setting_parse(SETTING(strings), "auto", &value));
}

static void a_point_that_may_mark_thousands_is_refused(void **state)
{
    int32_t value;

    assert_false(setting_parse(SETTING(trip_delay_ms), "2.000", &value));
    put("trip_delay_ms", "200.000");
    assert_int_equal(stored.trip_delay_ms, 200);
    put("trip_delay_ms", "2.0");
    put("trip_delay_ms", "0.000");
    put("charge_max_a", "2.000");
    assert_int_equal(stored.charge_max_ma, 2000);
}

static void what_is_allowed_is_said_in_the_keys_unit(void **state)
{
    struct text text = text_in(words, sizeof words);

    setting_add_allowed(&text, SETTING(charge_max_ma));
    text_add(&text, "; ");
    setting_add_allowed(&text, SETTING(mode));
    text_add(&text, "; ");
    setting_add_value(&text, SETTING(mode), UNKNOWN);
    assert_string_equal(words, "0 to 3000, or auto; ev, ess, evcc, gateway; unset");
}

static void the_defaults_suit_every_chemistry_and_size(void **state)
{
    static const char *const capacities[] = { "0.5", "2.9", "40", "5000" };

    for (stored.chemistry = 0; stored.chemistry <= SETTING(chemistry)->max; stored.chemistry++) {
        for (size_t i = 0; i < ARRAY_SIZE(capacities); i++) {
            put("capacity_ah", capacities[i]);
            assert_string_equal(verdict(), "accepted");
            assert_true(effective.charge_max_ma <= min32(30000, stored.capacity_mah / 2));
            assert_true(effective.charge_temperature_min_dc > 0);
        }
    }
}

static void charging_keeps_clear_of_an_uncertain_zero(void **state)
{
    static const struct {
        const char *modules;
        int32_t min_dc;
    } cases[] = { { "tesla", 20 }, { "vw", 50 }, { "outlander", 60 } };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        put("modules", cases[i].modules);
        assert_string_equal(verdict(), "accepted");
        assert_int_equal(effective.charge_temperature_min_dc, cases[i].min_dc);
    }
    stored.temperature_source = TEMPERATURE_EXTERNAL;
    assert_string_equal(verdict(), "accepted");
    assert_int_equal(effective.charge_temperature_min_dc, 20);
}

static void automatic_values_give_way_to_a_lowered_limit(void **state)
{
    put("cell_overvoltage_mv", "3800");
    put("cell_undervoltage_mv", "3300");
    put("discharge_trip_a", "15");
    assert_string_equal(verdict(), "accepted");
    assert_int_equal(effective.cell_charge_mv, 3750);
    assert_int_equal(effective.cell_storage_mv, 3750);
    assert_int_equal(effective.cell_discharge_mv, 3350);
    assert_int_equal(effective.discharge_max_ma, 10000);
}

static void a_refusal_names_its_keys(void **state)
{
    static const char *const cases[][5] = {
        { "chemistry", "lfp", "cell_overvoltage_mv", "4200",
          "cell_overvoltage_mv is past the hard limit of this chemistry" },
        { "chemistry", "nca", "cell_undervoltage_mv", "2499",
          "cell_undervoltage_mv is past the hard limit of this chemistry" },
        { "chemistry", "lmo", "temperature_max_c", "61",
          "temperature_max_c is past the hard limit of this chemistry" },
        { "capacity_ah", "10", "charge_max_a", "50",
          "charge_max_a is past the hard limit of this chemistry" },
        { "chemistry", "lfp", "cell_charge_mv", "4100", "cell_charge_mv must be below cell_overvoltage_mv" },
        { "charge_max_a", "50", "charge_trip_a", "50", "charge_max_a must be below charge_trip_a" },
        { "mode", "ess", "cell_float_mv", "4101", "cell_float_mv must not be above cell_charge_mv" },
        { "mode", "ess", "cell_storage_mv", "4101", "cell_storage_mv must not be above cell_charge_mv" },
        { "mode", "ess", "strings", "3", "strings must not be above module_count" },
        { "mode", "ev", "disconnect", "shunt_trip", "disconnect cannot be used with this mode" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(state);
        put(cases[i][0], cases[i][1]);
        put(cases[i][2], cases[i][3]);
        assert_string_equal(verdict(), cases[i][4]);
    }
    stored.chemistry = 4;
    assert_string_equal(verdict(), "chemistry is out of range");
    settings_default(&stored);
    assert_string_equal(verdict(), "modules must be set");
}

static void a_later_releases_refusal_is_still_readable(void **state)
{
    struct text text = text_in(words, sizeof words);

    refusal_add_words(&text, (struct refusal){ 200, 9999, 0 });
    assert_string_equal(words, "setting 9999 is refused for a reason that this release does not know");
}

static void faults_have_names_places_and_help(void **state)
{
    struct text text = text_in(words, sizeof words);

    for (enum fault_id id = 0; id < FAULT_COUNT; id++) {
        assert_string_equal(cause_name(CAUSE_FAULT(id)), fault_table[id].name);
        assert_true(strlen(fault_meaning(id)) > 5 && strlen(fault_remedy(id)) > 5);
    }
    assert_string_equal(cause_name(CAUSE_COLD), "cold");
    assert_string_equal(cause_name(CAUSE_COUNT), "unknown");
    fault_add_place(&text, FAULT_CELL_OVERVOLTAGE, place_of(1, 3));
    fault_add_place(&text, FAULT_OVERTEMPERATURE, place_of(0, 0));
    fault_add_place(&text, FAULT_MODULE_SILENT, place_of(61, 0));
    fault_add_place(&text, FAULT_CELL_COUNT, place_of(0, 0));
    assert_string_equal(words, " at module 2 cell 4 at module 1 sensor 1 at module 62");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(every_row_is_unique_and_its_default_allowed, start),
        cmocka_unit_test_setup(every_value_reads_back_and_changes_no_other, start),
        cmocka_unit_test_setup(yes_and_no_have_their_usual_synonyms, start),
        cmocka_unit_test_setup(a_point_that_may_mark_thousands_is_refused, start),
        cmocka_unit_test_setup(what_is_allowed_is_said_in_the_keys_unit, start),
        cmocka_unit_test_setup(the_defaults_suit_every_chemistry_and_size, start),
        cmocka_unit_test_setup(charging_keeps_clear_of_an_uncertain_zero, start),
        cmocka_unit_test_setup(automatic_values_give_way_to_a_lowered_limit, start),
        cmocka_unit_test_setup(a_refusal_names_its_keys, start),
        cmocka_unit_test_setup(a_later_releases_refusal_is_still_readable, start),
        cmocka_unit_test_setup(faults_have_names_places_and_help, start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
