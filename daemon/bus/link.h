/* A CAN controller's bit rate, restart and state, through libsocketcan. */
#pragma once

#include "daemon/bus/bus.h"

/* Sets what the configuration asks for and brings the link up. A link that is already right is not touched.
 * Returns 0 or a negative errno. */
int link_configure(const struct bus_config *config);

/* Not every driver has error counters, and libsocketcan prints a complaint each time that it misses them. So
 * they are read only while `*has_counters` holds, which the first miss clears. */
struct bus_link link_read(const char *interface, bool *has_counters);

/* Whether it is off the bus, and the kernel will not bring it back. */
bool link_is_stuck(const struct bus_link *link);

extern const struct bus_link link_unknown;
