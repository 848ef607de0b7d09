#include "firmware/sim/live/live.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#include "firmware/sim/live/bridge.h"
#include "firmware/sim/live/terminal.h"

#define NAP_NS 4000000
#define STRIDE_MS 20
/* After a longer pause, a burst of catching up would only overrun the peers. */
#define BEHIND_MAX_MS 1000

struct typed_events {
    bool open, overlong;
    uint64_t line_number;
    size_t length;
    char line[1000];
};

static void take_line(struct typed_events *typed, struct simulation *simulation)
{
    const struct line_origin origin = { "stdin", ++typed->line_number };

    typed->line[typed->length] = '\0';
    if (typed->overlong)
        fputs("packgate-sim: that line is too long\n", stderr);
    else
        scenario_add_line(&simulation->scenario, simulation->world, typed->line, origin, simulation->now_ms);
    typed->length = 0;
    typed->overlong = false;
}

static void receive_events(struct typed_events *typed, struct simulation *simulation)
{
    struct pollfd ready = { .fd = STDIN_FILENO, .events = POLLIN };
    char bytes[4096];
    ssize_t count;

    if (!typed->open || poll(&ready, 1, 0) != 1)
        return;
    count = read(STDIN_FILENO, bytes, sizeof bytes);
    typed->open = count > 0 || (count < 0 && (errno == EAGAIN || errno == EINTR));
    for (ssize_t i = 0; i < count; i++) {
        if (bytes[i] == '\n')
            take_line(typed, simulation);
        else if (typed->length < sizeof typed->line - 1)
            typed->line[typed->length++] = bytes[i];
        else
            typed->overlong = true;
    }
    if (!typed->open && typed->length)
        take_line(typed, simulation);
}

static void pass_frame(void *context, unsigned port, unsigned sender, const struct can_msg *msg)
{
    struct bridge *bridge = context;

    if (port == bridge->port && sender != NODE_BRIDGE)
        bridge_send(bridge, msg);
}

static double wall_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static void keep_pace(struct simulation *simulation, const struct live_options *options,
                      struct bridge *bridge, struct terminal *terminal, const sigset_t *stop)
{
    struct typed_events typed = { .open = options->read_events };
    double last_ms = wall_ms(), owed_ms = 0;
    struct timespec nap = { 0 };

    while (!simulation->ended && sigtimedwait(stop, NULL, &nap) < 0) {
        const double now_ms = wall_ms();
        unsigned stride_ms;

        owed_ms += (now_ms - last_ms) * options->speed;
        last_ms = now_ms;
        if (owed_ms > BEHIND_MAX_MS * options->speed + STRIDE_MS)
            owed_ms = STRIDE_MS;
        stride_ms = owed_ms < STRIDE_MS ? (unsigned)owed_ms : STRIDE_MS;
        bridge_receive(bridge);
        terminal_receive(terminal);
        receive_events(&typed, simulation);
        simulation_run(simulation, simulation->now_ms + stride_ms);
        owed_ms -= stride_ms;
        nap.tv_nsec = owed_ms < 1 ? NAP_NS : 0;
    }
}

bool live_run(struct simulation *simulation, const struct live_options *options)
{
    struct bridge bridge;
    struct terminal terminal = { .fd = -1 };
    sigset_t stop;
    bool started;

    sigemptyset(&stop);
    sigaddset(&stop, SIGINT);
    sigaddset(&stop, SIGTERM);
    sigaddset(&stop, SIGHUP);
    sigprocmask(SIG_BLOCK, &stop, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTTIN, SIG_IGN); /* in the background, reading the terminal fails and nothing stops */
    bridge_start(&bridge, simulation->world, world_telemetry_port(simulation->world));
    /* The bus first: if another simulator has it, that one keeps its console too. */
    started = (!options->interface || bridge_join_interface(&bridge, options->interface)) &&
              (!options->listen_path || bridge_listen(&bridge, options->listen_path)) &&
              (terminal_open(&terminal, simulation->world, options->console_link) || !options->console_link);
    if (started) {
        simulation->listener = pass_frame;
        simulation->listener_context = &bridge;
        keep_pace(simulation, options, &bridge, &terminal, &stop);
        simulation->listener = NULL;
    }
    simulation->world->console.sink = NULL;
    terminal_close(&terminal);
    bridge_close(&bridge);
    return started;
}
