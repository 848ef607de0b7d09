#include <cjson/cJSON.h>
#include <stdlib.h>

#include "daemon/web/history.h"
#include "tests/unit/unit.h"

#define START_MS UINT64_C(4320000000) /* past 32 bits, and at the start of a slot */
#define DAY_S 86400

static void add(struct history *history, uint64_t at_s, int32_t value)
{
    struct telemetry values;

    telemetry_clear(&values);
    values.number[READING_POWER_W] = value;
    values.number[READING_CELL_MIN_MV] = values.number[READING_CELL_MAX_MV] = value;
    history_add(history, &values, START_MS + at_s * 1000);
}

static cJSON *series_of(const struct history *history, enum history_span span, const char *name)
{
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    history_print(history, span, out);
    fclose(out);
    cJSON *json = cJSON_Parse(text);
    cJSON *series = cJSON_DetachItemFromObject(cJSON_GetObjectItem(json, "series"), name);

    free(text);
    cJSON_Delete(json);
    assert_non_null(series);
    return series;
}

static void expect_hour(const struct history *history, const char *name, const char *expected)
{
    cJSON *series = series_of(history, HISTORY_HOUR, name);
    char text[100];

    assert_true(cJSON_PrintPreallocated(series, text, sizeof text, false));
    assert_string_equal(text, expected);
    cJSON_Delete(series);
}

static void slots_keep_means_extremes_and_gaps(void **state)
{
    struct history history = { 0 };

    (void)state;
    expect_hour(&history, "power_w", "[]");
    add(&history, 0, 100);
    add(&history, 1, UNKNOWN);
    add(&history, 4, 300);
    add(&history, 5, UNKNOWN);
    add(&history, 15, -7);
    expect_hour(&history, "power_w", "[200,null,null,-7]");
    expect_hour(&history, "cell_min_mv", "[100,null,null,-7]");
    expect_hour(&history, "cell_max_mv", "[300,null,null,-7]");
    expect_hour(&history, "soc_percent", "[null,null,null,null]");
}

static void a_day_is_kept_and_no_more(void **state)
{
    struct history history = { 0 };

    (void)state;
    for (int32_t at_s = 0; at_s < 2 * DAY_S; at_s += 60)
        add(&history, (uint64_t)at_s, at_s);
    cJSON *series = series_of(&history, HISTORY_DAY, "cell_min_mv");

    assert_int_equal(cJSON_GetArraySize(series), HISTORY_SLOTS);
    assert_int_equal(cJSON_GetArrayItem(series, 0)->valueint, DAY_S);
    assert_int_equal(cJSON_GetArrayItem(series, HISTORY_SLOTS - 1)->valueint, 2 * DAY_S - 120);
    cJSON_Delete(series);

    add(&history, UINT64_C(9) * DAY_S, 1);
    series = series_of(&history, HISTORY_DAY, "cell_min_mv");
    for (const cJSON *item = series->child; item; item = item->next)
        assert_int_equal(cJSON_IsNull(item), item->next != NULL);
    cJSON_Delete(series);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slots_keep_means_extremes_and_gaps),
        cmocka_unit_test(a_day_is_kept_and_no_more),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
