/* A bus on a CAN controller that fails as no emulated one can. The functions here take the place of
 * libsocketcan and of daemon/bus/socket.c. */
#include <errno.h>
#include <libsocketcan.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/number.h"
#include "daemon/bus/socket.h"
#include "tests/unit/unit.h"

/* The library's functions have no argument that could lead to it. */
static struct adapter {
    bool is_can, can_restart;
    int state, wire;
    uint32_t restart_ms;
    unsigned stops;
} adapter;

int can_get_state(const char *name, int *state)
{
    *state = adapter.state;
    return adapter.is_can ? 0 : -1;
}

int can_get_restart_ms(const char *name, __u32 *restart_ms)
{
    *restart_ms = adapter.restart_ms;
    return 0;
}

int can_set_restart_ms(const char *name, __u32 restart_ms)
{
    errno = EOPNOTSUPP;
    adapter.restart_ms = adapter.can_restart ? restart_ms : 0;
    return adapter.can_restart ? 0 : -1;
}

int can_do_stop(const char *name)
{
    adapter.stops++;
    adapter.state = CAN_STATE_STOPPED;
    return 0;
}

int can_do_start(const char *name)
{
    adapter.state = CAN_STATE_ERROR_ACTIVE;
    return 0;
}

int can_get_bittiming(const char *name, struct can_bittiming *bt)
{
    return -1;
}

int can_get_berr_counter(const char *name, struct can_berr_counter *bc)
{
    return -1;
}

int can_set_bitrate(const char *name, __u32 bitrate)
{
    return -1;
}

int bus_open_socketcan(const char *interface, const struct bus_filters *filters)
{
    int ends[2];

    assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends), 0);
    close(adapter.wire);
    adapter.wire = ends[1];
    return ends[0];
}

int bus_open_unix(const char *path)
{
    return -ENOENT;
}

const char *bus_unix_path(const char *interface)
{
    return NULL;
}

bool bus_has_device(const char *interface)
{
    return true;
}

uint32_t bus_socket_drops(int fd)
{
    return 0;
}

const char *bus_explain(const char *interface, int error)
{
    return strerror(error);
}

struct bench {
    sd_event *event;
    struct bus *bus;
    uint64_t now_ms;
};

static void tick(struct bench *bench, unsigned seconds)
{
    while (seconds--)
        bus_tick(bench->bus, bench->now_ms += 1000);
}

static struct bench start(struct adapter kind, int32_t restart_ms)
{
    struct bench bench = { 0 };

    adapter = kind;
    adapter.wire = -1;
    assert_int_equal(sd_event_new(&bench.event), 0);
    bench.bus = bus_new(bench.event, NULL, NULL);
    bus_keep_quiet(bench.bus);
    bus_configure(bench.bus, &(struct bus_config){ "can0", UNKNOWN, restart_ms }, &(struct bus_filters){ 0 });
    tick(&bench, 1);
    return bench;
}

static void stop(struct bench *bench)
{
    bus_free(bench->bus);
    sd_event_unref(bench->event);
    close(adapter.wire);
}

static bool send_value(const struct bench *bench, uint8_t value)
{
    return bus_send(bench->bus, &(struct can_msg){ 0x351, 1, { value } });
}

/* Empties the wire, and returns the last value on it, or -1. */
static int last_sent(void)
{
    struct can_frame frame;
    int value = -1;

    while (read(adapter.wire, &frame, sizeof frame) > 0)
        value = frame.data[0];
    return value;
}

static void an_adapter_that_cannot_restart_is_restarted_without_end(void **state)
{
    struct bench bench = start((struct adapter){ .is_can = true }, 100);

    for (uint8_t round = 0; round < 100; round++) {
        const unsigned stops = adapter.stops;

        adapter.state = round % 2 ? CAN_STATE_BUS_OFF : CAN_STATE_STOPPED;
        tick(&bench, 4);
        assert_string_equal(bus_health(bench.bus).link.state, "error-active");
        assert_int_equal(adapter.stops, stops + 1);
        assert_true(send_value(&bench, round));
        assert_int_equal(last_sent(), round);
    }
    stop(&bench);
}

static void a_link_that_the_kernel_or_the_system_looks_after_is_left_alone(void **state)
{
    struct bench bench =
        start((struct adapter){ .is_can = true, .can_restart = true, .restart_ms = 100 }, 100);

    adapter.state = CAN_STATE_BUS_OFF;
    tick(&bench, 5);
    assert_int_equal(adapter.stops, 0);
    stop(&bench);

    bench = start((struct adapter){ .is_can = true, .state = CAN_STATE_BUS_OFF }, UNKNOWN);
    tick(&bench, 5);
    assert_int_equal(adapter.stops, 0);
    assert_non_null(strstr(bus_health(bench.bus).detail, "set restart_ms"));
    stop(&bench);
}

static void an_interface_that_is_not_can_is_never_taken_down(void **state)
{
    struct bench bench = start((struct adapter){ .is_can = false }, 100);

    tick(&bench, 100);
    assert_int_equal(adapter.stops, 0);
    stop(&bench);
}

static void a_full_send_queue_drops_and_counts_and_keeps_nothing_old(void **state)
{
    struct bench bench = start((struct adapter){ .is_can = true }, UNKNOWN);

    while (send_value(&bench, 1))
        continue;
    assert_false(send_value(&bench, 2));
    assert_int_equal(bus_health(bench.bus).counters.send_dropped, 2);
    assert_int_equal(last_sent(), 1);
    tick(&bench, 2);
    assert_int_equal(last_sent(), -1);
    assert_true(send_value(&bench, 3));
    assert_int_equal(last_sent(), 3);
    stop(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_adapter_that_cannot_restart_is_restarted_without_end),
        cmocka_unit_test(a_link_that_the_kernel_or_the_system_looks_after_is_left_alone),
        cmocka_unit_test(an_interface_that_is_not_can_is_never_taken_down),
        cmocka_unit_test(a_full_send_queue_drops_and_counts_and_keeps_nothing_old),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
