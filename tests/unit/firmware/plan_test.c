/* Checking settings against a board. The store, the ports and the pins are not there to be touched. */
#include "tests/unit/unit.h"

#include <string.h>

#include "firmware/app/controller.h"

static struct settings effective;

/* `changes` is "key=value key=value". */
static const char *verdict(const struct board *board, const char *changes)
{
    static char words[200];
    struct text text = text_in(words, sizeof words);
    struct settings settings;
    char list[400];
    struct text all = text_in(list, sizeof list);
    int32_t value;

    settings_default(&settings);
    text_add(&all, "modules=tesla module_count=2 cells_in_series=12 capacity_ah=232 chemistry=nca mode=ess ");
    text_add(&all, changes);
    for (char *key = strtok(list, "= "); key; key = strtok(NULL, "= ")) {
        const struct setting *setting = setting_by_key(key);

        assert_non_null(setting);
        assert_true(setting_parse(setting, strtok(NULL, " "), &value) &&
                    setting_put(&settings, setting, value));
    }
    refusal_add_words(&text, controller_check(board, &settings, &effective));
    return words;
}

#define assert_simpbms(changes, words) assert_string_equal(verdict(&board_simpbms_v2, changes), words)
#define assert_nucleo(changes, words) assert_string_equal(verdict(&board_nucleo_f446, changes), words)

static void auto_follows_the_board_the_mode_and_the_devices(void **state)
{
    assert_simpbms("mode=ev", "accepted");
    assert_int_equal(effective.output_roles[0], OUTPUT_POSITIVE);
    assert_int_equal(effective.input_roles[0], INPUT_KEY);
    assert_int_equal(effective.can_kbps[0], 500);
    assert_simpbms("out8=heater", "accepted");
    assert_int_equal(effective.output_roles[0], OUTPUT_DISCHARGE_ENABLE);
    assert_int_equal(effective.output_roles[7], OUTPUT_HEATER);
}

static void what_the_board_lacks_is_named(void **state)
{
    assert_simpbms("telemetry_port=can2", "telemetry_port needs hardware that this board lacks");
    assert_simpbms("out9=heater", "out9 needs hardware that this board lacks");
    assert_simpbms("in5=storage", "in5 needs hardware that this board lacks");
    assert_simpbms("out3=soc_gauge", "out3 needs hardware that this board lacks");
    assert_simpbms("in3=pilot", "in3 needs hardware that this board lacks");
    assert_simpbms("mode=evcc", "mode needs hardware that this board lacks");
    assert_simpbms("out9=none in5=none", "accepted");
}

static void a_mode_needs_its_roles(void **state)
{
    assert_simpbms("mode=ev out1=none out5=none", "mode needs an output that no out setting provides");
    assert_simpbms("mode=ev in1=none", "mode needs an input that no in setting provides");
    assert_simpbms("out4=none", "precharge_check needs an output that no out setting provides");
    assert_simpbms("out4=none precharge_check=timer", "accepted");
    assert_simpbms("disconnect=shunt_trip out2=none out6=none",
                   "disconnect needs an output that no out setting provides");
}

static void devices_must_be_able_to_share_their_port(void **state)
{
    assert_simpbms("can1_kbps=300 inverter=none", "can1_kbps is out of range");
    assert_simpbms("can1_kbps=250 inverter=pylontech",
                   "can1_kbps and inverter need different bit rates on one CAN port");
    assert_simpbms("inverter=sma",
                   "inverter allows no other frames on its CAN port, and telemetry_port is there");
    assert_simpbms("inverter=sma telemetry_port=off", "accepted");
    assert_nucleo("inverter=sma telemetry_port=can2", "accepted");
    assert_simpbms(
        "modules=outlander module_count=10 cells_in_series=80 mode=ev charger=volt telemetry_load_percent=60",
        "telemetry_load_percent and the other devices would overload their CAN port");
    assert_simpbms("extmodule_port=can1 extmodule_base_id=1530",
                   "extmodule_port and telemetry_port use the same IDs on one CAN port");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(auto_follows_the_board_the_mode_and_the_devices),
        cmocka_unit_test(what_the_board_lacks_is_named),
        cmocka_unit_test(a_mode_needs_its_roles),
        cmocka_unit_test(devices_must_be_able_to_share_their_port),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
