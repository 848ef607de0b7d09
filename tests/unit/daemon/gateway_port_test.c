#include "daemon/talkers/gateway_port.h"
#include "tests/unit/unit.h"

struct bench {
    struct port_setup setup;
    uint64_t now_ms;
    bool may_not_switch;
};

#define WANTED 4

static enum port_action silence(struct bench *bench)
{
    bench->now_ms += 1000;
    return port_setup_step(&bench->setup, WANTED, NULL, !bench->may_not_switch, bench->now_ms);
}

static enum port_action hear(struct bench *bench, enum gateway_status status, uint8_t count)
{
    bench->now_ms += 1000;
    struct pack_port header = { status, count, bench->now_ms - 50 };

    return port_setup_step(&bench->setup, WANTED, &header, !bench->may_not_switch, bench->now_ms);
}

static void start(struct bench *bench)
{
    assert_int_equal(hear(bench, GATEWAY_STATUS_OFF, 1), PORT_SEND_COUNT);
    assert_int_equal(hear(bench, GATEWAY_STATUS_OFF, WANTED), PORT_SWITCH_ON);
}

static void a_port_is_started_after_every_reset(void **state)
{
    struct bench bench = { 0 };

    for (int i = 0; i < 3; i++) {
        start(&bench);
        assert_int_equal(hear(&bench, GATEWAY_STATUS_INIT, WANTED), PORT_WAIT);
        assert_int_equal(hear(&bench, GATEWAY_STATUS_RUNNING, WANTED), PORT_WAIT);
        assert_int_equal(hear(&bench, GATEWAY_STATUS_BALANCE_CONFIG, WANTED), PORT_WAIT);
    }
}

static void a_wrong_answer_never_starts_the_port(void **state)
{
    struct bench bench = { 0 };

    for (int i = 0; i < 20; i++)
        assert_int_equal(hear(&bench, GATEWAY_STATUS_OFF, 1), PORT_SEND_COUNT);
}

static void a_port_that_is_already_right_is_left_alone(void **state)
{
    struct bench bench = { 0 };

    assert_int_equal(hear(&bench, GATEWAY_STATUS_RUNNING, WANTED), PORT_WAIT);
    assert_int_equal(hear(&bench, GATEWAY_STATUS_RUNNING, WANTED - 1), PORT_WAIT);
}

static void another_count_restarts_the_port_only_once(void **state)
{
    struct bench bench = { 0 };

    assert_int_equal(hear(&bench, GATEWAY_STATUS_RUNNING, 3), PORT_SWITCH_OFF);
    start(&bench);
    for (int i = 0; i < 20; i++)
        assert_int_equal(hear(&bench, GATEWAY_STATUS_RUNNING, 3), PORT_WAIT);
}

static void a_gateway_that_missed_the_count_is_restarted(void **state)
{
    struct bench bench = { 0 };

    assert_int_equal(silence(&bench), PORT_SEND_COUNT);
    assert_int_equal(silence(&bench), PORT_SWITCH_ON);
    assert_int_equal(hear(&bench, GATEWAY_STATUS_RUNNING, 1), PORT_SWITCH_OFF);
}

static void a_port_that_is_silent_while_off_is_also_restarted_only_once(void **state)
{
    struct bench bench = { 0 };

    assert_int_equal(hear(&bench, GATEWAY_STATUS_RUNNING, 3), PORT_SWITCH_OFF);
    assert_int_equal(silence(&bench), PORT_SEND_COUNT);
    assert_int_equal(silence(&bench), PORT_SWITCH_ON);
    assert_int_equal(hear(&bench, GATEWAY_STATUS_RUNNING, 3), PORT_WAIT);
}

static void a_failed_search_is_tried_again(void **state)
{
    struct bench bench = { 0 };

    start(&bench);
    for (int i = 1; i < 10; i++)
        assert_int_equal(hear(&bench, GATEWAY_STATUS_ERROR, 2), PORT_WAIT);
    assert_int_equal(hear(&bench, GATEWAY_STATUS_ERROR, 2), PORT_SWITCH_OFF);
    start(&bench);
}

static void switching_waits_its_turn(void **state)
{
    struct bench bench = { .may_not_switch = true };

    assert_int_equal(hear(&bench, GATEWAY_STATUS_RUNNING, 1), PORT_WAIT);
    assert_int_equal(hear(&bench, GATEWAY_STATUS_OFF, 1), PORT_SEND_COUNT);
    assert_int_equal(hear(&bench, GATEWAY_STATUS_OFF, WANTED), PORT_WAIT);
    bench.may_not_switch = false;
    assert_int_equal(hear(&bench, GATEWAY_STATUS_OFF, WANTED), PORT_SWITCH_ON);
}

static void no_modules_keeps_the_port_off(void **state)
{
    struct port_setup setup = { 0 };

    assert_int_equal(
        port_setup_step(&setup, 0, &(struct pack_port){ GATEWAY_STATUS_RUNNING, 2, 0 }, true, 10),
        PORT_SWITCH_OFF);
    assert_int_equal(port_setup_step(&setup, 0, NULL, true, 1010), PORT_WAIT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_port_is_started_after_every_reset),
        cmocka_unit_test(a_wrong_answer_never_starts_the_port),
        cmocka_unit_test(a_port_that_is_already_right_is_left_alone),
        cmocka_unit_test(another_count_restarts_the_port_only_once),
        cmocka_unit_test(a_gateway_that_missed_the_count_is_restarted),
        cmocka_unit_test(a_port_that_is_silent_while_off_is_also_restarted_only_once),
        cmocka_unit_test(a_failed_search_is_tried_again),
        cmocka_unit_test(switching_waits_its_turn),
        cmocka_unit_test(no_modules_keeps_the_port_off),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
