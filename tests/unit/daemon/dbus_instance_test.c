/* The other end of a socket pair plays Venus OS's settings service. */
#include <sys/socket.h>

#include "common/number.h"
#include "daemon/dbus/instance.h"
#include "tests/unit/unit.h"

struct exchange {
    const char *value; /* NULL: answer with an error */
    int32_t instance;
    bool answered;
};

static int on_call(sd_bus_message *call, void *user, sd_bus_error *error)
{
    const struct exchange *exchange = user;
    const char *keys[2], *values[2];

    assert_true(sd_bus_message_is_method_call(call, "com.victronenergy.Settings", "AddSettings"));
    assert_true(
        sd_bus_message_read(call, "aa{sv}", 1, 2, &keys[0], "s", &values[0], &keys[1], "s", &values[1]) > 0);
    assert_string_equal(keys[0], "path");
    assert_string_equal(values[0], "packgate_shedX2/ClassAndVrmInstance");
    assert_string_equal(keys[1], "default");
    assert_string_equal(values[1], "battery:120");
    if (!exchange->value)
        return sd_bus_error_set(error, SD_BUS_ERROR_SERVICE_UNKNOWN, "absent");
    return sd_bus_reply_method_return(call, "aa{sv}", 1, 3, "path", "s", values[0], "error", "i", 0, "value",
                                      "s", exchange->value);
}

static int on_reply(sd_bus_message *reply, void *user, sd_bus_error *error)
{
    struct exchange *exchange = user;

    exchange->instance = instance_from_reply(reply);
    exchange->answered = true;
    return 0;
}

static int32_t ask(const char *value)
{
    struct exchange exchange = { .value = value };
    sd_bus *ends[2];
    int fds[2];

    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, fds), 0);
    for (int i = 0; i < 2; i++) {
        assert_true(sd_bus_new(&ends[i]) >= 0 && sd_bus_set_fd(ends[i], fds[i], fds[i]) >= 0);
        assert_true(sd_bus_set_server(ends[i], i, (sd_id128_t){ .bytes = { (uint8_t)i } }) >= 0);
        assert_true(sd_bus_start(ends[i]) >= 0);
    }
    assert_true(sd_bus_add_object(ends[1], NULL, "/Settings/Devices", on_call, &exchange) >= 0);
    assert_true(instance_ask(ends[0], "shed-2", 120, on_reply, &exchange) >= 0);
    for (int i = 0; i < 1000 && !exchange.answered; i++)
        assert_true(sd_bus_process(ends[i % 2], NULL) >= 0);
    assert_true(exchange.answered);
    sd_bus_close_unref(ends[0]);
    sd_bus_close_unref(ends[1]);
    return exchange.instance;
}

static void the_granted_number_counts_and_not_the_wanted_one(void **state)
{
    assert_int_equal(ask("battery:121"), 121);
}

static void anything_else_is_no_instance(void **state)
{
    assert_false(known(ask(NULL)));
    assert_false(known(ask("tank:3")));
    assert_false(known(ask("battery:-1")));
    assert_false(known(ask("battery:")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_granted_number_counts_and_not_the_wanted_one),
        cmocka_unit_test(anything_else_is_no_instance),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
