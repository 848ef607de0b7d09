/* packgate's own frames. Later releases must keep these vectors. */
#include "common/faults.h"
#include "common/link/event.h"
#include "common/link/status.h"
#include "tests/unit/frames.h"

#define assert_page(status, page, expected)                                                                  \
    assert_frames((struct can_msg[]){ link_encode_page(status, page) }, 1, expected)

static struct link_status decoded(const char *frame)
{
    const struct can_msg msg = frame_of(frame);
    struct link_status status = { 0 };

    assert_true(link_decode_page(&msg, &status));
    return status;
}

static void values_are_wide_signed_and_little_endian(void **state)
{
    struct link_status status = { .report = { .voltage_mv = 1562400, .current_ma = -4000000 } };

    assert_page(&status, PAGE_POWER, "59B#0320D71700F7C2FF");
    assert_int_equal(decoded("59B#0320D71700F7C2FF").report.voltage_mv, 1562400);
    assert_int_equal(decoded("59B#0320D71700F7C2FF").report.current_ma, -4000000);
}

static void unknown_stays_unknown_and_the_rest_saturates(void **state)
{
    struct link_status status;

    link_status_clear(&status);
    assert_page(&status, PAGE_POWER, "59B#0300008000000080");
    assert_false(known(decoded("59B#0300008000000080").report.voltage_mv));
    assert_false(known(decoded("59B#0300008000000080").report.current_ma));
    status.report.temperature_min_dc = -40000;
    status.report.temperature_dc = 40000;
    assert_page(&status, PAGE_COLDEST, "59B#0F01800000FF7F00");
}

static void no_two_fields_share_a_byte(void **state)
{
    uint8_t used[PAGE_COUNT] = { 0 };

#define FIELD(page, first, bytes, ...)                                                                       \
    assert_true((first) >= 1 && (first) + (bytes) <= 8);                                                     \
    assert_int_equal(used[PAGE_##page] & ((1 << (bytes)) - 1) << (first), 0);                                \
    used[PAGE_##page] |= ((1 << (bytes)) - 1) << (first);
#include "common/link/status.def"
#undef FIELD
    for (size_t page = 0; page < PAGE_COUNT; page++)
        assert_true(used[page]);
}

static void foreign_short_and_later_frames_are_left_alone(void **state)
{
    const char *frames[] = { "59A#0320D71700F7C2FF", "0000059B#0320D71700F7C2FF", "59B#0320D717", "59B#",
                             "59B#F020D71700F7C2FF" };
    struct link_status status = { 0 };
    struct link_message message;

    for (size_t i = 0; i < ARRAY_SIZE(frames); i++)
        assert_false(link_decode_page((struct can_msg[]){ frame_of(frames[i]) }, &status));
    assert_int_equal(status.report.voltage_mv, 0);
    assert_false(
        link_decode((struct can_msg[]){ frame_of("598#0201020000000000") }, LINK_ID_COMMAND, &message));
    assert_false(link_decode((struct can_msg[]){ frame_of("598#4601") }, LINK_ID_COMMAND, &message));
    assert_int_equal(decoded("59B#06000000000000FE").report.wants_charge, true);
}

static void a_result_carries_both_keys(void **state)
{
    const struct refusal refusal =
        refuse(REFUSAL_NOT_BELOW, SETTING(cell_charge_mv), SETTING(cell_overvoltage_mv));
    const struct can_msg msg = link_encode(LINK_ID_REPLY, link_result(7, refusal));
    struct link_message message;

    assert_frames(&msg, 1, "59C#6207040015001400");
    assert_true(link_decode(&msg, LINK_ID_REPLY, &message));
    assert_int_equal(link_refusal(message).setting_id, 21);
    assert_int_equal(link_refusal(message).other_id, 20);
}

static void a_sample_keeps_signs_and_unknowns(void **state)
{
    struct link_status status;
    uint32_t words[EVENT_SAMPLE_WORDS];

    link_status_clear(&status);
    status.report.limits.charge_ma = 3000000;
    status.report.limits.discharge_ma = 0;
    status.report.temperature_min_dc = -400;
    status.report.current_ma = -1234567;
    event_sample_encode(&status.report, 0x12345, words);
    const struct event_sample sample = event_sample_decode(words);

    assert_int_equal(sample.at_ms, 0x2345);
    assert_int_equal(sample.charge_limit_da, 30000);
    assert_int_equal(sample.temperature_min_dc, -400);
    assert_int_equal(sample.current_ma, -1234567);
    assert_false(known(sample.temperature_max_dc) || known(sample.voltage_mv) || known(sample.soc_cpct));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_wide_signed_and_little_endian),
        cmocka_unit_test(unknown_stays_unknown_and_the_rest_saturates),
        cmocka_unit_test(no_two_fields_share_a_byte),
        cmocka_unit_test(foreign_short_and_later_frames_are_left_alone),
        cmocka_unit_test(a_result_carries_both_keys),
        cmocka_unit_test(a_sample_keeps_signs_and_unknowns),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
