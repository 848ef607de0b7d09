#include "daemon/control_socket/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define BACKLOG 16
#define GROUPS_MAX 1024

static int attach(int fd, const struct sockaddr_un *address, bool listening)
{
    if (!listening)
        return connect(fd, (const struct sockaddr *)address, sizeof *address);
    unlink(address->sun_path);
    /* Anyone may ask; who may change something is decided for each request. */
    if (bind(fd, (const struct sockaddr *)address, sizeof *address) < 0 || chmod(address->sun_path, 0666) < 0)
        return -1;
    return listen(fd, BACKLOG);
}

static int open_socket(const char *state_dir, bool listening)
{
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    int folder = open(state_dir, O_PATH | O_DIRECTORY | O_CLOEXEC);

    if (folder < 0)
        return -errno;
    /* An address holds 107 bytes. A longer path is reached through the open folder. */
    if ((size_t)snprintf(address.sun_path, sizeof address.sun_path, "%s/" CONTROL_SOCKET_NAME, state_dir) >=
        sizeof address.sun_path)
        snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/" CONTROL_SOCKET_NAME, folder);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    int result = fd >= 0 && attach(fd, &address, listening) == 0 ? fd : -errno;

    if (result < 0 && fd >= 0)
        close(fd);
    close(folder);
    return result;
}

int control_listen(const char *state_dir)
{
    return open_socket(state_dir, true);
}

int control_connect(const char *state_dir)
{
    return open_socket(state_dir, false);
}

bool control_peer_may_change(int fd)
{
    struct ucred peer;
    gid_t groups[GROUPS_MAX];
    socklen_t size = sizeof peer;

    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
        return false;
    if (peer.uid == 0 || peer.uid == geteuid() || peer.gid == getegid())
        return true;
    size = sizeof groups;
    if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size) < 0)
        return false;
    for (size_t i = 0; i < size / sizeof groups[0]; i++)
        if (groups[i] == getegid())
            return true;
    return false;
}
