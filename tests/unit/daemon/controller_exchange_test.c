/* Commands whose answers are lost, doubled or late. */
#include "tests/unit/unit.h"

#include "daemon/controller/exchange.h"

static enum exchange_outcome hear(struct exchange *exchange, uint8_t tag, uint8_t code, uint16_t key,
                                  int32_t value)
{
    const struct can_msg msg = link_encode(LINK_ID_REPLY, (struct link_message){ code, tag, key, value });

    return exchange_receive(exchange, &msg, exchange->heard_ms);
}

static void a_lost_setting_is_read_again_and_a_doubled_one_is_harmless(void **state)
{
    const int32_t checksum = (int32_t)(link_setting_checksum(1, 7) + link_setting_checksum(9000, -3));
    struct exchange exchange = { 0 };

    exchange_start(&exchange, LINK_READ, LINK_VIEW_STORED, 0, 0);
    assert_int_equal(hear(&exchange, 1, LINK_SETTING, 1, 7), EXCHANGE_WAITING);
    assert_int_equal(hear(&exchange, 1, LINK_SETTING, 0, checksum), EXCHANGE_RESEND);
    assert_int_equal(exchange.command.tag, 2);
    hear(&exchange, 1, LINK_SETTING, 5, 5);
    hear(&exchange, 2, LINK_SETTING, 1, 7);
    hear(&exchange, 2, LINK_SETTING, 1, 7);
    hear(&exchange, 2, LINK_SETTING, 9000, -3);
    assert_int_equal(hear(&exchange, 2, LINK_SETTING, 0, checksum), EXCHANGE_DONE);
    assert_int_equal(exchange.settings.count, 2);
    assert_int_equal(*remote_setting(&exchange.settings, 9000), -3);
}

static void an_event_with_a_gap_is_asked_for_again(void **state)
{
    struct exchange exchange = { 0 };

    exchange_start(&exchange, LINK_EVENT, 0, 0, 0);
    hear(&exchange, 1, LINK_EVENT_WORD, 0x300, 10);
    assert_int_equal(hear(&exchange, 1, LINK_EVENT_WORD, 0x302, 12), EXCHANGE_RESEND);
    hear(&exchange, 2, LINK_EVENT_WORD, 0x300, 10);
    hear(&exchange, 2, LINK_EVENT_WORD, 0x301, 11);
    hear(&exchange, 2, LINK_EVENT_WORD, 0x301, 11);
    assert_int_equal(hear(&exchange, 2, LINK_EVENT_WORD, 0x302, 12), EXCHANGE_DONE);
    assert_memory_equal(exchange.words, ((uint32_t[]){ 10, 11, 12 }), 12);
}

static void silence_ends_it_after_a_few_tries(void **state)
{
    struct exchange exchange = { 0 };
    uint64_t now_ms = 0;

    exchange_start(&exchange, LINK_RESET_FAULTS, 0, 0, now_ms);
    assert_int_equal(exchange_tick(&exchange, 100), EXCHANGE_WAITING);
    for (int i = 0; i < 5; i++)
        assert_int_equal(exchange_tick(&exchange, now_ms += 1000), EXCHANGE_RESEND);
    assert_int_equal(exchange_tick(&exchange, now_ms += 1000), EXCHANGE_SILENT);
    assert_int_equal(hear(&exchange, exchange.command.tag, LINK_RESULT, 0, 0), EXCHANGE_WAITING);
}

static void a_command_is_not_repeated_after_a_long_suspension(void **state)
{
    struct exchange exchange = { 0 };

    exchange_start(&exchange, LINK_RESET_FAULTS, 0, 0, 0);
    assert_int_equal(exchange_tick(&exchange, 3600000), EXCHANGE_SILENT);
}

static void tag_0_is_left_to_other_tools(void **state)
{
    struct exchange exchange = { .command.tag = UINT8_MAX };

    exchange_start(&exchange, LINK_RESET_FAULTS, 0, 0, 0);
    assert_int_equal(hear(&exchange, 0, LINK_RESULT, 0, 0), EXCHANGE_WAITING);
    assert_int_equal(hear(&exchange, 1, LINK_RESULT, 0, 0), EXCHANGE_DONE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lost_setting_is_read_again_and_a_doubled_one_is_harmless),
        cmocka_unit_test(an_event_with_a_gap_is_asked_for_again),
        cmocka_unit_test(silence_ends_it_after_a_few_tries),
        cmocka_unit_test(a_command_is_not_repeated_after_a_long_suspension),
        cmocka_unit_test(tag_0_is_left_to_other_tools),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
