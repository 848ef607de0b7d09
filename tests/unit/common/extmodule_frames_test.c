#include "common/extmodule/frames.h"
#include "common/number.h"
#include "tests/unit/frames.h"

/* The examples of the manual's Appendix A. N+1 is from a real module. */
static const int32_t examples[EXTMODULE_FIELD_COUNT] = {
    563100, 56000, -14600, 56000, 7467,  15000, 49000, 100,  100,  163000, 163000,
    2500,   3700,  3500,   2950,  100,   3600,  50,    0xC0, 0x60, -6000,  2,
    20000,  1,     20000,  21000, 22000, 2950,  -6000, 24,   255,  600000,
};

static void encode_all(const int32_t *values, struct can_msg frames[EXTMODULE_FRAMES])
{
    for (unsigned offset = 0; offset < EXTMODULE_FRAMES; offset++)
        frames[offset] = extmodule_encode(values, 0x400, offset);
}

static int32_t decode(const struct can_msg frames[EXTMODULE_FRAMES], enum extmodule_field field)
{
    return extmodule_decode(field, frames[extmodule_field_offset(field)].data, 8);
}

static void the_manuals_examples(void **state)
{
    struct can_msg frames[EXTMODULE_FRAMES];

    encode_all(examples, frames);
    assert_frames(frames, EXTMODULE_FRAMES,
                  "400#15FF0230FF6E0230 401#00001D2B00963100 402#0000006400000064 403#000000A3000000A3 "
                  "404#09C40E740DAC0000 405#0B86640E1032C060 406#FA02140114151600 407#0B86FA18FF000258");
    for (enum extmodule_field field = 0; field < EXTMODULE_FIELD_COUNT; field++)
        assert_int_equal(decode(frames, field), examples[field]);
    assert_int_equal(extmodule_decode(EXTMODULE_ISOLATION_OHM, frames[7].data, 7), UNKNOWN);
}

static void values_saturate_and_unknown_stays_unknown(void **state)
{
    int32_t values[EXTMODULE_FIELD_COUNT] = {
        [EXTMODULE_VOLTAGE_MV] = INT32_MAX,  [EXTMODULE_CURRENT_MA] = -5000000,
        [EXTMODULE_CURRENT_IN_MA] = UNKNOWN, [EXTMODULE_STORED_WH] = UNKNOWN,
        [EXTMODULE_SOC_MPERCENT] = UNKNOWN,  [EXTMODULE_CELL_COUNT] = 744,
    };
    struct can_msg frames[EXTMODULE_FRAMES];

    encode_all(values, frames);
    assert_frames(frames, 2, "400#FFFE800000008001 401#FFFFFFFF0000FF00");
    assert_int_equal(decode(frames, EXTMODULE_CURRENT_IN_MA), UNKNOWN);
    assert_int_equal(decode(frames, EXTMODULE_STORED_WH), UNKNOWN);
    assert_int_equal(decode(frames, EXTMODULE_CELL_COUNT), 255);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_manuals_examples),
        cmocka_unit_test(values_saturate_and_unknown_stays_unknown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
