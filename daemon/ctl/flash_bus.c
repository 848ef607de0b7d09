#include "daemon/ctl/flash_bus.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/bus/socket.h"
#include "daemon/clock.h"

#define WAIT_MS 5
/* A queue that stays full for this long has nobody to acknowledge its frames. */
#define STUCK_MS 100

static bool send_frame(void *context, const struct can_msg *msg)
{
    struct flash_bus *bus = context;
    struct can_frame frame = { .can_id = msg->id, .can_dlc = msg->length };
    const uint64_t give_up_ms = clock_now_ms() + STUCK_MS;

    memcpy(frame.data, msg->data, msg->length);
    while (send(bus->fd, &frame, sizeof frame, MSG_NOSIGNAL) < 0) {
        if (errno != ENOBUFS && errno != EAGAIN && errno != EINTR) {
            bus->error = errno == EPIPE ? ECONNRESET : errno;
            return false;
        }
        if (clock_now_ms() >= give_up_ms)
            break;
        /* An interface's queue is often ten frames long, and poll() cannot tell when it has room. */
        poll(NULL, 0, 1);
    }
    return true;
}

static int receive_frame(void *context, struct can_msg *ret_msg)
{
    struct flash_bus *bus = context;
    struct can_frame frame;

    if (poll(&(struct pollfd){ .fd = bus->fd, .events = POLLIN }, 1, WAIT_MS) <= 0)
        return 0;
    const ssize_t size = recv(bus->fd, &frame, sizeof frame, MSG_TRUNC);

    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) {
        bus->error = size == 0 ? ECONNRESET : errno;
        return -1;
    }
    if (size != sizeof frame || frame.can_dlc > CAN_MAX_DLEN)
        return 0;
    /* Error and remote frames keep their flags, and so match no ID. */
    *ret_msg = (struct can_msg){ .id = frame.can_id, .length = frame.can_dlc };
    memcpy(ret_msg->data, frame.data, frame.can_dlc);
    return 1;
}

static uint64_t now_ms(void *context)
{
    (void)context;
    return clock_now_ms();
}

bool flash_bus_open(struct flash_bus *bus, const char *interface)
{
    static const struct bus_filters filters = { 3,
                                                { { UPDATE_ID_ANSWER, CAN_SFF_MASK | CAN_EFF_FLAG },
                                                  { LINK_ID_STATUS, CAN_SFF_MASK | CAN_EFF_FLAG },
                                                  { LINK_ID_REPLY, CAN_SFF_MASK | CAN_EFF_FLAG } } };
    const char *path = bus_unix_path(interface);
    const int fd = path ? bus_open_unix(path) : bus_open_socketcan(interface, &filters);

    *bus = (struct flash_bus){
        .sender = { .context = bus, .send = send_frame, .receive = receive_frame, .now_ms = now_ms },
        .interface = interface,
        .fd = fd,
        .error = fd < 0 ? -fd : 0,
    };
    return fd >= 0;
}

void flash_bus_close(struct flash_bus *bus)
{
    if (bus->fd >= 0)
        close(bus->fd);
}
