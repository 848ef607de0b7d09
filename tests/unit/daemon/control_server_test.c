/* How many clients the control socket holds, and for how long. */
#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/control_socket/server.h"
#include "daemon/control_socket/socket.h"
#include "daemon/service/service.h"
#include "tests/unit/unit.h"

struct rig {
    struct config config;
    struct service service;
    void *server;
};

static int set_up(void **state)
{
    struct rig *rig = calloc(1, sizeof *rig);

    *state = rig;
    if (!rig)
        return -1;
    rig->config.daemon = (struct daemon_config){ .state_dir = "/tmp/packgate-control-XXXXXX" };
    rig->service.config = &rig->config;
    if (!mkdtemp(rig->config.daemon.state_dir) || sd_event_new(&rig->service.event) < 0)
        return -1;
    rig->server = control_output.start(&rig->service);
    return rig->server ? 0 : -1;
}

static int tear_down(void **state)
{
    static const char *const names[] = { "lock", CONTROL_SOCKET_NAME, "" };
    struct rig *rig = *state;
    char path[CONFIG_PATH_SIZE + 16];

    control_output.stop(rig->server);
    sd_event_unref(rig->service.event);
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        snprintf(path, sizeof path, "%s/%s", rig->config.daemon.state_dir, names[i]);
        remove(path);
    }
    free(rig);
    return 0;
}

static int connect_client(struct rig *rig)
{
    const int fd = control_connect(rig->config.daemon.state_dir);

    assert_true(fd >= 0);
    while (sd_event_run(rig->service.event, 0) > 0)
        ;
    return fd;
}

static bool is_held(int fd)
{
    char byte;

    return recv(fd, &byte, 1, MSG_DONTWAIT) < 0 && errno == EAGAIN;
}

static void a_client_is_dropped_after_30_s(void **state)
{
    struct rig *rig = *state;
    const uint64_t before_ms = clock_now_ms();
    const int fd = connect_client(rig);
    const uint64_t after_ms = clock_now_ms();

    control_output.tick(rig->server, before_ms + 30000);
    assert_true(is_held(fd));
    control_output.tick(rig->server, after_ms + 30001);
    assert_false(is_held(fd));
    close(fd);
}

static void the_17th_client_takes_the_place_of_the_oldest(void **state)
{
    int fds[17];

    for (size_t i = 0; i < 16; i++)
        fds[i] = connect_client(*state);
    assert_true(is_held(fds[0]));
    fds[16] = connect_client(*state);
    for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
        assert_int_equal(is_held(fds[i]), i > 0);
        close(fds[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_client_is_dropped_after_30_s, set_up, tear_down),
        cmocka_unit_test_setup_teardown(the_17th_client_takes_the_place_of_the_oldest, set_up, tear_down),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
