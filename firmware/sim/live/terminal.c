#include "firmware/sim/live/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

static void write_out(void *context, const uint8_t *bytes, size_t count)
{
    struct terminal *terminal = context;

    if (write(terminal->fd, bytes, count) < 0 && errno == EAGAIN)
        terminal->world->console.stalled = true;
}

/* A pty reports that nobody has it open only once somebody has closed it. */
static bool make_raw(const char *name)
{
    const int fd = open(name, O_RDWR | O_NOCTTY | O_CLOEXEC);
    struct termios modes;
    bool done = fd >= 0 && tcgetattr(fd, &modes) == 0;

    if (done) {
        cfmakeraw(&modes);
        done = tcsetattr(fd, TCSANOW, &modes) == 0;
    }
    if (fd >= 0)
        close(fd);
    return done;
}

/* A link to a pty, left by a run that was killed, is replaced. Nothing else is. */
static bool make_link(const char *name, const char *link)
{
    char target[16] = "";

    if (readlink(link, target, sizeof target - 1) > 0 && strncmp(target, "/dev/pts/", 9) == 0)
        unlink(link);
    return symlink(name, link) == 0;
}

bool terminal_open(struct terminal *terminal, struct world *world, const char *link)
{
    char name[64];

    *terminal =
        (struct terminal){ .world = world, .fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC) };
    if (terminal->fd < 0 || grantpt(terminal->fd) || unlockpt(terminal->fd) ||
        ptsname_r(terminal->fd, name, sizeof name) || !make_raw(name) || (link && !make_link(name, link))) {
        fprintf(stderr, "packgate-sim: there is no console%s%s: %s\n", link ? " at " : "", link ? link : "",
                strerror(errno));
        terminal_close(terminal);
        return false;
    }
    terminal->link = link;
    fprintf(stderr, "packgate-sim: the console is at %s\n", name);
    return true;
}

void terminal_close(struct terminal *terminal)
{
    if (terminal->fd >= 0)
        close(terminal->fd);
    if (terminal->link)
        unlink(terminal->link);
    terminal->fd = -1;
    terminal->link = NULL;
}

void terminal_receive(struct terminal *terminal)
{
    struct console_line *console = &terminal->world->console;
    struct pollfd ready = { .fd = terminal->fd, .events = POLLIN | POLLOUT };
    const size_t room = SERIAL_WIRE_BYTES - terminal->world->serial[SERIAL_CONSOLE].to_controller.count;
    uint8_t bytes[SERIAL_WIRE_BYTES];
    ssize_t count;

    if (terminal->fd < 0 || poll(&ready, 1, 0) < 0)
        return;
    if (ready.revents & POLLIN && (count = read(terminal->fd, bytes, room)) > 0)
        console_line_type(terminal->world, bytes, (size_t)count);
    if (terminal->in_use != !(ready.revents & POLLHUP)) {
        terminal->in_use = !terminal->in_use;
        *console = (struct console_line){ .attached = terminal->in_use,
                                          .sink = terminal->in_use ? write_out : NULL,
                                          .sink_context = terminal };
    }
    if (terminal->in_use)
        console->stalled = !(ready.revents & POLLOUT);
}
