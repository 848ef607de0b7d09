#include "common/crc.h"
#include "tests/unit/unit.h"

static const uint8_t digits[] = "123456789";

static void crc8_gives_the_published_check_values(void **state)
{
    assert_int_equal(crc8(0x07, 0x00, digits, 9), 0xF4);
    assert_int_equal(crc8(0x1D, 0x00, digits, 9), 0x37);
    assert_int_equal(crc8(0x2F, 0x42, digits, 9), 0x25);
}

static void crc32_is_the_same_in_one_piece_or_two(void **state)
{
    assert_int_equal(crc32_add(0, digits, 9), 0xCBF43926);
    assert_int_equal(crc32_add(crc32_add(0, digits, 4), digits + 4, 5), 0xCBF43926);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(crc8_gives_the_published_check_values),
        cmocka_unit_test(crc32_is_the_same_in_one_piece_or_two),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
