#include "common/text.h"

#include "common/choice.h"
#include "common/number.h"
#include "tests/unit/unit.h"

static void numbers_are_written_with_their_decimals(void **state)
{
    char buffer[80];
    struct text text = text_in(buffer, sizeof buffer);
    const int32_t values[] = { 1234, -5, 0, INT32_MIN };

    for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
        text_add_fixed(&text, values[i], 2);
        text_add_char(&text, ' ');
    }
    text_add_short(&text, 1200, 2);
    text_add_char(&text, ' ');
    text_add_short(&text, -2900, 3);
    text_add_char(&text, ' ');
    text_add_hex(&text, 0x35A, 4);
    assert_string_equal(buffer, "12.34 -0.05 0.00 -21474836.48 12 -2.9 035A");
}

static void what_does_not_fit_is_cut_off(void **state)
{
    char buffer[4];
    struct text text = text_in(buffer, sizeof buffer);

    text_add(&text, "packgate");
    assert_string_equal(buffer, "pac");
}

static void numbers_are_read_whole_or_not_at_all(void **state)
{
    static const struct {
        const char *string;
        int32_t value;
    } cases[] = {
        { "232", 232000 },      { "2.9", 2900 },
        { "-.5", -500 },        { "+7.", 7000 },
        { "1.2500", 1250 },     { "1.2501", UNKNOWN },
        { "", UNKNOWN },        { "-", UNKNOWN },
        { "2,9", UNKNOWN },     { "1.2.3", UNKNOWN },
        { "30 A", UNKNOWN },    { "2147483.647", INT32_MAX },
        { "2147484", UNKNOWN }, { "99999999999999999999999", UNKNOWN },
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        int32_t value = UNKNOWN;

        assert_int_equal(text_parse_fixed(cases[i].string, 3, &value), known(cases[i].value));
        assert_int_equal(value, cases[i].value);
    }
}

static void hexadecimal_needs_its_prefix(void **state)
{
    static const char *const bad[] = { "", "0", "1F", "0x", "0x1G", "0x80000000" };
    int32_t value = 0;

    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        assert_false(text_parse_hex(bad[i], &value));
    assert_true(text_parse_hex("0X7fF", &value));
    assert_int_equal(value, 0x7FF);
}

static void choices_match_in_any_case_and_with_either_dash(void **state)
{
    static const char names[] = "tesla\0bmw-i3\0";

    assert_int_equal(choice_find(names, "BMW_I3"), 1);
    assert_int_equal(choice_find(names, "bmw"), -1);
    assert_string_equal(choice_name(names, 1), "bmw-i3");
    assert_null(choice_name(names, 2));
    assert_null(choice_name(names, UNKNOWN));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_written_with_their_decimals),
        cmocka_unit_test(what_does_not_fit_is_cut_off),
        cmocka_unit_test(numbers_are_read_whole_or_not_at_all),
        cmocka_unit_test(hexadecimal_needs_its_prefix),
        cmocka_unit_test(choices_match_in_any_case_and_with_either_dash),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
