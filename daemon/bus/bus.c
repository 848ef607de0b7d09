#include "daemon/bus/bus.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/number.h"
#include "daemon/bus/link.h"
#include "daemon/bus/reader.h"
#include "daemon/bus/socket.h"
#include "daemon/log.h"

/* libsocketcan prints each failure itself, so trying every second would flood the log. */
#define CONFIGURE_RETRY_MS 60000

struct bus {
    struct reader reader; /* first, so that its callback finds the bus */
    sd_event *event;
    struct bus_config config;
    struct bus_filters filters;
    int fd;
    bool is_controller, has_error_counters;
    uint64_t configure_after_ms, logged_bus_off;
    struct bus_counters counters;
    struct bus_link link;
    struct log_subject status_log, configure_log, send_log, bus_off_log;
};

static void close_socket(struct bus *bus)
{
    if (bus->fd < 0)
        return;
    bus->counters.receive_dropped += bus_socket_drops(bus->fd);
    reader_stop(&bus->reader);
    close(bus->fd);
    bus->fd = -1;
    bus->link = link_unknown;
}

static void fail(struct bus *bus, int error)
{
    close_socket(bus);
    log_change(&bus->status_log, LOG_WARNING, "%s: %s; trying every second", bus->config.interface,
               bus_explain(bus->config.interface, error));
}

static void on_lost(struct reader *reader, int error)
{
    fail((struct bus *)reader, error);
}

struct bus *bus_new(sd_event *event, bus_receiver *receiver, void *user)
{
    struct bus *bus = calloc(1, sizeof *bus);

    if (!bus)
        return NULL;
    bus->reader.receiver = receiver;
    bus->reader.user = user;
    bus->reader.on_lost = on_lost;
    bus->reader.counters = &bus->counters;
    bus->reader.due_ms = BUS_NEVER;
    bus->event = event;
    bus->fd = -1;
    bus->link = link_unknown;
    return bus;
}

void bus_free(struct bus *bus)
{
    if (bus)
        close_socket(bus);
    free(bus);
}

void bus_configure(struct bus *bus, const struct bus_config *config, const struct bus_filters *filters)
{
    bool same_filters =
        filters->count == bus->filters.count &&
        memcmp(filters->filter, bus->filters.filter, filters->count * sizeof *filters->filter) == 0;

    if (memcmp(config, &bus->config, sizeof *config) != 0 || !same_filters)
        close_socket(bus);
    bus->config = *config;
    bus->filters = *filters;
    bus->configure_after_ms = 0;
}

void bus_keep_quiet(struct bus *bus)
{
    bus->status_log.quiet = bus->bus_off_log.quiet = true;
}

static bool may_configure(const struct bus *bus, uint64_t now_ms)
{
    return bus->is_controller && known(bus->config.restart_ms) && now_ms >= bus->configure_after_ms;
}

static void configure_link(struct bus *bus, uint64_t now_ms)
{
    if (!may_configure(bus, now_ms))
        return;
    int result = link_configure(&bus->config);

    if (result == 0)
        return;
    bus->configure_after_ms = now_ms + CONFIGURE_RETRY_MS;
    log_change(
        &bus->configure_log, LOG_ERR, "%s: cannot set bitrate and restart_ms: %s", bus->config.interface,
        result == -EPERM ? "that needs root or CAP_NET_ADMIN" : bus_explain(bus->config.interface, -result));
}

static void open_socket(struct bus *bus, uint64_t now_ms)
{
    const char *interface = bus->config.interface, *path = bus_unix_path(interface);

    bus->is_controller = !path && bus_has_device(interface);
    bus->has_error_counters = true;
    configure_link(bus, now_ms);
    int result = path ? bus_open_unix(path) : bus_open_socketcan(interface, &bus->filters);

    if (result >= 0) {
        bus->fd = result;
        result = reader_start(&bus->reader, bus->event, bus->fd, now_ms);
    }
    if (result < 0)
        fail(bus, -result);
    else
        log_change(&bus->status_log, LOG_INFO, "%s: listening", interface);
}

static void watch_controller(struct bus *bus, uint64_t now_ms)
{
    const char *interface = bus->config.interface;

    bus->link = link_read(interface, &bus->has_error_counters);
    if (!bus->link.state)
        return;
    if (strcmp(bus->link.state, "error-active") == 0)
        log_change(&bus->status_log, LOG_INFO, "%s: listening", interface);
    else if (link_is_stuck(&bus->link) && !may_configure(bus, now_ms))
        log_change(&bus->status_log, LOG_ERR, "%s: %s, and set never to restart; set restart_ms", interface,
                   bus->link.state);
    else
        log_change(&bus->status_log, LOG_WARNING, "%s: %s; check the bit rate, wiring and termination",
                   interface, bus->link.state);
}

void bus_tick(struct bus *bus, uint64_t now_ms)
{
    if (bus->fd >= 0)
        reader_tick(&bus->reader, now_ms);
    /* Some adapters cannot restart by themselves. Opening anew takes the link down and up, which does it. */
    if (link_is_stuck(&bus->link) && may_configure(bus, now_ms))
        close_socket(bus);
    if (bus->fd < 0)
        open_socket(bus, now_ms);
    if (bus->fd >= 0 && bus->is_controller)
        watch_controller(bus, now_ms);
    if (bus->logged_bus_off != bus->counters.bus_off)
        log_change(&bus->bus_off_log, LOG_WARNING, "%s: went bus-off (%" PRIu64 " in all)",
                   bus->config.interface, bus->counters.bus_off);
    bus->logged_bus_off = bus->counters.bus_off;
}

uint64_t bus_drain(struct bus *bus, uint64_t now_ms)
{
    reader_drain(&bus->reader, now_ms);
    return bus->reader.due_ms;
}

bool bus_send(struct bus *bus, const struct can_msg *msg)
{
    struct can_frame frame = { .can_id = msg->id, .can_dlc = msg->length };

    if (bus->fd < 0) {
        bus->counters.send_dropped++;
        return false;
    }
    memcpy(frame.data, msg->data, sizeof frame.data);
    if (send(bus->fd, &frame, sizeof frame, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0) {
        bus->counters.sent++;
        if (bus->send_log.latest[0])
            log_change(&bus->send_log, LOG_INFO, "%s: sending again", bus->config.interface);
        return true;
    }
    bus->counters.send_dropped++;
    /* Any other error shows when reading too, where closing the socket is safe. */
    if (errno == ENOBUFS || errno == EAGAIN)
        log_change(&bus->send_log, LOG_WARNING, "%s: nothing takes our frames, so they are dropped",
                   bus->config.interface);
    return false;
}

bool bus_burst_begins(const struct bus *bus)
{
    return bus->reader.gathering;
}

bool bus_is_open(const struct bus *bus)
{
    return bus->fd >= 0;
}

struct bus_health bus_health(const struct bus *bus)
{
    struct bus_health health = { bus->fd >= 0, bus->status_log.latest, bus->counters, bus->link };

    if (health.up)
        health.counters.receive_dropped += bus_socket_drops(bus->fd);
    return health;
}

static cJSON *number_or_null(int32_t value)
{
    return known(value) ? cJSON_CreateNumber(value) : cJSON_CreateNull();
}

cJSON *bus_health_json(const struct bus *bus)
{
    struct bus_health health = bus_health(bus);
    cJSON *json = cJSON_CreateObject();

    if (!json)
        return NULL;
    cJSON_AddStringToObject(json, "interface", bus->config.interface);
    cJSON_AddBoolToObject(json, "up", health.up);
    cJSON_AddStringToObject(json, "detail", health.detail);
    cJSON_AddNumberToObject(json, "received", (double)health.counters.received);
    cJSON_AddNumberToObject(json, "sent", (double)health.counters.sent);
    cJSON_AddNumberToObject(json, "receive_dropped", (double)health.counters.receive_dropped);
    cJSON_AddNumberToObject(json, "send_dropped", (double)health.counters.send_dropped);
    cJSON_AddNumberToObject(json, "malformed", (double)health.counters.malformed);
    cJSON_AddNumberToObject(json, "bus_off", (double)health.counters.bus_off);
    cJSON_AddItemToObjectCS(json, "state",
                            health.link.state ? cJSON_CreateString(health.link.state) : cJSON_CreateNull());
    cJSON_AddItemToObjectCS(json, "bitrate", number_or_null(health.link.bitrate));
    cJSON_AddItemToObjectCS(json, "restart_ms", number_or_null(health.link.restart_ms));
    cJSON_AddItemToObjectCS(json, "tx_errors", number_or_null(health.link.tx_errors));
    cJSON_AddItemToObjectCS(json, "rx_errors", number_or_null(health.link.rx_errors));
    return json;
}
