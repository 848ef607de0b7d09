#include "daemon/dbus/items.h"
#include "tests/unit/unit.h"

static bool changes(struct items *items, int32_t voltage_mv)
{
    items_begin(items);
    items_put_number(items, "/Dc/0/Voltage", 'd', reading_table[READING_VOLTAGE_MV].base_unit, voltage_mv);
    items_end(items);
    const bool changed = items->item[0].changed;

    items->item[0].changed = false;
    return changed;
}

static void only_what_a_reader_would_see_is_a_change(void **state)
{
    struct items items = { 0 };

    assert_true(changes(&items, 48970));
    assert_false(changes(&items, 48970));
    assert_false(changes(&items, 48974));
    assert_true(changes(&items, 48975));
    assert_true(changes(&items, UNKNOWN));
    assert_true(changes(&items, 48975));
    items_free(&items);
}

int main(void)
{
    const struct CMUnitTest tests[] = { cmocka_unit_test(only_what_a_reader_would_see_is_a_change) };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
