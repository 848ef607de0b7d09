#include <time.h>

#include "firmware/console/calendar.h"
#include "tests/unit/unit.h"

static void agrees_with_the_c_library(void **state)
{
    /* To 2038, which a 32-bit time_t still holds. */
    for (uint32_t time_s = 946684800; time_s < INT32_MAX; time_s += 86399) {
        const time_t time = (time_t)time_s;
        char expected[32], buffer[32];
        struct text text = text_in(buffer, sizeof buffer);
        struct tm fields;
        uint32_t parsed_s;

        strftime(expected, sizeof expected, "%Y-%m-%dT%H:%M:%S", gmtime_r(&time, &fields));
        calendar_add(&text, time_s);
        assert_string_equal(buffer, expected);
        assert_true(calendar_parse(expected, &parsed_s));
        assert_int_equal(parsed_s, time_s);
    }
}

static void refuses_what_is_no_time(void **state)
{
    static const char *const wrong[] = { "",
                                         "2025-02-29T00:00:00",
                                         "2025-00-01T00:00:00",
                                         "2025-13-01T00:00:00",
                                         "2025-01-00T00:00:00",
                                         "2025-01-01T24:00:00",
                                         "2025-01-01T00:60:00",
                                         "2025-01-01T00:00:60",
                                         "2025-01-01",
                                         "2025-01-01T00:00:00Z",
                                         "1999-12-31T23:59:59",
                                         "2100-01-01T00:00:00" };
    uint32_t time_s;

    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_false(calendar_parse(wrong[i], &time_s));
    assert_true(calendar_parse("2099-12-31T23:59:59", &time_s));
    assert_int_equal(time_s, 4102444799U);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(agrees_with_the_c_library),
        cmocka_unit_test(refuses_what_is_no_time),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
