/* Opening the two kinds of socket. Each returns a non-blocking descriptor or a negative errno. */
#pragma once

#include "daemon/bus/bus.h"

int bus_open_unix(const char *path);
int bus_open_socketcan(const char *interface, const struct bus_filters *filters);

/* False for vcan, slcan and the like, which have no bit rate, restart or state. */
bool bus_has_device(const char *interface);

/* How many frames the kernel dropped because this socket's queue was full. */
uint32_t bus_socket_drops(int fd);

/* The cause of an error from opening or reading, in the user's terms. */
const char *bus_explain(const char *interface, int error);
