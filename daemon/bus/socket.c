#include "daemon/bus/socket.h"

#include <errno.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <linux/sock_diag.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* About a second of a full bus. The kernel charges some 1000 bytes a frame, and doubles this figure. */
#define RECEIVE_BUFFER_BYTES (2 * 1024 * 1024)

const char *bus_unix_path(const char *interface)
{
    return strncasecmp(interface, "unix:", strlen("unix:")) == 0 ? interface + strlen("unix:") : NULL;
}

bool bus_has_device(const char *interface)
{
    char path[200];

    snprintf(path, sizeof path, "/sys/class/net/%s/device", interface);
    return access(path, F_OK) == 0;
}

static int close_with_errno(int fd)
{
    int error = errno;

    close(fd);
    return -error;
}

int bus_open_unix(const char *path)
{
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    if (connect(fd, (struct sockaddr *)&address, sizeof address) < 0)
        return close_with_errno(fd);
    return fd;
}

static bool set_options(int fd, const struct bus_filters *filters)
{
    const can_err_mask_t errors = CAN_ERR_BUSOFF;
    const int buffer_bytes = RECEIVE_BUFFER_BYTES;

    /* Without CAP_NET_ADMIN the system's limit applies, which is still far more than one batch. */
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &buffer_bytes, sizeof buffer_bytes) < 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer_bytes, sizeof buffer_bytes);
    if (setsockopt(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, &errors, sizeof errors) < 0)
        return false;
    return filters->count == 0 || setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters->filter,
                                             (socklen_t)(filters->count * sizeof filters->filter[0])) == 0;
}

int bus_open_socketcan(const char *interface, const struct bus_filters *filters)
{
    struct sockaddr_can address = { .can_family = AF_CAN };
    struct ifreq request = { 0 };
    int fd = socket(AF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);

    if (fd < 0)
        return -errno;
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", interface);
    if (ioctl(fd, SIOCGIFINDEX, &request) < 0)
        return close_with_errno(fd);
    address.can_ifindex = request.ifr_ifindex;
    if (ioctl(fd, SIOCGIFFLAGS, &request) < 0)
        return close_with_errno(fd);
    if (!(request.ifr_flags & IFF_UP)) {
        close(fd);
        return -ENETDOWN;
    }
    if (!set_options(fd, filters) || bind(fd, (struct sockaddr *)&address, sizeof address) < 0)
        return close_with_errno(fd);
    return fd;
}

uint32_t bus_socket_drops(int fd)
{
    uint32_t info[SK_MEMINFO_VARS] = { 0 };
    socklen_t size = sizeof info;

    return getsockopt(fd, SOL_SOCKET, SO_MEMINFO, info, &size) == 0 ? info[SK_MEMINFO_DROPS] : 0;
}

const char *bus_explain(const char *interface, int error)
{
    switch (error) {
    case EAFNOSUPPORT:
    case EPROTONOSUPPORT:
        return "this kernel has no SocketCAN";
    case ENODEV:
        return if_nametoindex(interface) ? "it is not a CAN interface" : "there is no such interface";
    case ENETDOWN:
        return "the link is down (bring it up, or set bitrate in the ini file)";
    case ENOENT:
    case ECONNREFUSED:
        return "nothing listens there";
    case ECONNRESET:
        return "the other end closed it";
    case EPROTOTYPE:
        return "it is not a SOCK_SEQPACKET socket";
    default:
        return strerror(error);
    }
}
