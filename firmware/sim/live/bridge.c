#include "firmware/sim/live/bridge.h"

#include <errno.h>
#include <linux/can.h>
#include <net/if.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define SOCKET_FLAGS (SOCK_NONBLOCK | SOCK_CLOEXEC)

void bridge_start(struct bridge *bridge, struct world *world, unsigned port)
{
    *bridge = (struct bridge){ .world = world, .port = port, .listen_fd = -1 };
}

static bool fail(const char *what, const char *name, int error)
{
    fprintf(stderr, "packgate-sim: cannot %s %s: %s\n", what, name, strerror(error));
    return false;
}

/* Only a socket that nobody listens at: a file, or another simulator's bus, is not ours to take. */
static void remove_if_stale(const struct sockaddr_un *address)
{
    const int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCKET_FLAGS, 0);
    struct stat status;

    if (fd < 0)
        return;
    if (lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode) &&
        connect(fd, (const struct sockaddr *)address, sizeof *address) < 0 && errno == ECONNREFUSED)
        unlink(address->sun_path);
    close(fd);
}

bool bridge_listen(struct bridge *bridge, const char *path)
{
    struct sockaddr_un address = { .sun_family = AF_UNIX };

    if (strncmp(path, "unix:", 5) == 0)
        path += 5;
    if (!*path || strlen(path) >= sizeof address.sun_path)
        return fail("listen at", path, *path ? ENAMETOOLONG : ENOENT);
    memcpy(address.sun_path, path, strlen(path) + 1);
    remove_if_stale(&address);
    bridge->listen_fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCKET_FLAGS, 0);
    if (bridge->listen_fd < 0 || bind(bridge->listen_fd, (struct sockaddr *)&address, sizeof address) < 0)
        return fail("listen at", path, errno);
    bridge->path = path;
    return listen(bridge->listen_fd, BRIDGE_PEERS_MAX) == 0 || fail("listen at", path, errno);
}

static void add_peer(struct bridge *bridge, int fd, bool is_interface)
{
    if (bridge->peer_count == BRIDGE_PEERS_MAX) {
        fprintf(stderr, "packgate-sim: the bus already has %d peers, so one more is refused\n",
                BRIDGE_PEERS_MAX);
        close(fd);
        return;
    }
    bridge->peers[bridge->peer_count].fd = fd;
    bridge->peers[bridge->peer_count++].is_interface = is_interface;
}

bool bridge_join_interface(struct bridge *bridge, const char *name)
{
    const struct sockaddr_can address = { .can_family = AF_CAN, .can_ifindex = (int)if_nametoindex(name) };
    const int fd = address.can_ifindex ? socket(PF_CAN, SOCK_RAW | SOCKET_FLAGS, CAN_RAW) : -1;

    if (fd < 0)
        return fail("open the CAN interface", name, errno);
    add_peer(bridge, fd, true);
    return bind(fd, (const struct sockaddr *)&address, sizeof address) == 0 ||
           fail("open the CAN interface", name, errno);
}

void bridge_close(struct bridge *bridge)
{
    for (unsigned i = 0; i < bridge->peer_count; i++)
        close(bridge->peers[i].fd);
    if (bridge->listen_fd >= 0)
        close(bridge->listen_fd);
    if (bridge->path)
        unlink(bridge->path);
}

static void send_to_peers(struct bridge *bridge, const struct can_frame *frame, int but_fd)
{
    for (unsigned i = 0; i < bridge->peer_count; i++)
        if (bridge->peers[i].fd != but_fd)
            send(bridge->peers[i].fd, frame, sizeof *frame, MSG_NOSIGNAL);
}

void bridge_send(struct bridge *bridge, const struct can_msg *msg)
{
    struct can_frame frame = { .can_id = msg->id, .can_dlc = msg->length };

    memcpy(frame.data, msg->data, msg->length);
    send_to_peers(bridge, &frame, -1);
}

static void take_frame(struct bridge *bridge, const struct can_frame *frame, int from_fd)
{
    struct can_msg msg = { .id = frame->can_id, .length = frame->can_dlc };

    if (frame->can_id & (CAN_RTR_FLAG | CAN_ERR_FLAG) || frame->can_dlc > CAN_MAX_DLEN ||
        (!(frame->can_id & CAN_EFF_FLAG) && frame->can_id > CAN_SFF_MASK))
        return;
    memcpy(msg.data, frame->data, msg.length);
    can_bus_send(bridge->world, bridge->port, NODE_BRIDGE, &msg);
    send_to_peers(bridge, frame, from_fd);
}

/* False once the peer has gone. What the bus has no room for yet stays in the socket. */
static bool receive_from(struct bridge *bridge, int fd)
{
    const struct can_node *node = &bridge->world->can[bridge->port].nodes[NODE_BRIDGE];

    for (unsigned i = 0; i < CAN_NODE_QUEUE && node->count < CAN_NODE_QUEUE; i++) {
        struct can_frame frame;
        const ssize_t size = recv(fd, &frame, sizeof frame, MSG_TRUNC);

        if (size <= 0)
            return size < 0 && (errno == EAGAIN || errno == EINTR);
        if (size == sizeof frame)
            take_frame(bridge, &frame, fd);
    }
    return true;
}

void bridge_receive(struct bridge *bridge)
{
    int fd;

    while (bridge->listen_fd >= 0 && (fd = accept4(bridge->listen_fd, NULL, NULL, SOCKET_FLAGS)) >= 0)
        add_peer(bridge, fd, false);
    for (unsigned i = bridge->peer_count; i-- > 0;) {
        /* An interface that is down may come up again. */
        if (!receive_from(bridge, bridge->peers[i].fd) && !bridge->peers[i].is_interface) {
            close(bridge->peers[i].fd);
            bridge->peers[i] = bridge->peers[--bridge->peer_count];
        }
    }
}
