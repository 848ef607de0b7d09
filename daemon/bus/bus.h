/* One CAN bus, on SocketCAN or a unix: socket. It opens when it can, and again after every loss. */
#pragma once

#include <cjson/cJSON.h>
#include <linux/can.h>
#include <stdbool.h>
#include <stddef.h>
#include <systemd/sd-event.h>

#include "common/can_msg.h"

#define BUS_UNIX_PATH_MAX 107
#define BUS_FILTERS_MAX 96
#define BUS_RESTART_DEFAULT_MS 100
#define BUS_NEVER UINT64_MAX

struct bus_config {
    char interface[128];
    int32_t bitrate, restart_ms; /* UNKNOWN: leave it as the system set it */
};

/* With none, every frame is received. A unix: bus has no filters. */
struct bus_filters {
    size_t count;
    struct can_filter filter[BUS_FILTERS_MAX];
};

struct bus_counters {
    uint64_t received, sent;
    uint64_t receive_dropped; /* by the kernel, or as too old after the daemon was stopped */
    uint64_t send_dropped, malformed, bus_off;
};

/* What a CAN controller says of itself. Virtual buses leave it NULL and UNKNOWN. */
struct bus_link {
    const char *state; /* error-active, error-warning, error-passive, bus-off, stopped or sleeping */
    int32_t bitrate, restart_ms, tx_errors, rx_errors;
};

struct bus_health {
    bool up;
    const char *detail; /* a sentence, valid until the bus is next used */
    struct bus_counters counters;
    struct bus_link link;
};

/* Must not free or reconfigure the bus. */
typedef void bus_receiver(void *user, const struct can_msg *frames, size_t count, uint64_t now_ms);

struct bus;

/* NULL without memory. Nothing opens before bus_configure() and a tick. */
struct bus *bus_new(sd_event *event, bus_receiver *receiver, void *user);
void bus_free(struct bus *bus);

/* Reopens at the next tick, if anything differs. */
void bus_configure(struct bus *bus, const struct bus_config *config, const struct bus_filters *filters);

/* For a caller that tells of its state itself: bus_health() has it, and the log does not. */
void bus_keep_quiet(struct bus *bus);

/* Call once a second. */
void bus_tick(struct bus *bus, uint64_t now_ms);

/* Call before each run of the event loop, and let that wait no longer than the time returned, which may be
 * BUS_NEVER. A timer of the loop's own would cost two more system calls for each drain of a busy bus. */
uint64_t bus_drain(struct bus *bus, uint64_t now_ms);

/* Never waits and keeps no queue: a frame that cannot go now is counted and dropped. */
bool bus_send(struct bus *bus, const struct can_msg *msg);

/* For the receiver: whether it will be called again in a moment, with the rest of a burst or with none. */
bool bus_burst_begins(const struct bus *bus);

bool bus_is_open(const struct bus *bus);
struct bus_health bus_health(const struct bus *bus);
cJSON *bus_health_json(const struct bus *bus);

/* What follows "unix:", or NULL for a SocketCAN interface. */
const char *bus_unix_path(const char *interface);
