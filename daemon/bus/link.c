#include "daemon/bus/link.h"

#include <errno.h>
#include <libsocketcan.h>

#include "common/number.h"

const struct bus_link link_unknown = { NULL, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN };

static const char *const state_names[] = {
    [CAN_STATE_ERROR_ACTIVE] = "error-active",
    [CAN_STATE_ERROR_WARNING] = "error-warning",
    [CAN_STATE_ERROR_PASSIVE] = "error-passive",
    [CAN_STATE_BUS_OFF] = "bus-off",
    [CAN_STATE_STOPPED] = "stopped",
    [CAN_STATE_SLEEPING] = "sleeping",
};

/* The kernel reports the rate that its clock could make, which may be a little off the one asked for. */
static bool has_bitrate(const char *interface, int32_t bitrate)
{
    struct can_bittiming timing;

    return can_get_bittiming(interface, &timing) == 0 &&
           abs32((int32_t)timing.bitrate - bitrate) <= bitrate / 100;
}

static bool already_right(const struct bus_config *config, int state)
{
    uint32_t restart_ms;

    if (state >= CAN_STATE_BUS_OFF)
        return false;
    if (known(config->bitrate) && !has_bitrate(config->interface, config->bitrate))
        return false;
    return can_get_restart_ms(config->interface, &restart_ms) == 0 &&
           restart_ms == (uint32_t)config->restart_ms;
}

/* libsocketcan does not always set errno. */
static int last_error(void)
{
    return errno ? -errno : -EIO;
}

int link_configure(const struct bus_config *config)
{
    const char *interface = config->interface;
    int state;

    /* Taking the link down would work on eth0 as well. */
    if (can_get_state(interface, &state) < 0)
        return -ENODEV;
    if (already_right(config, state))
        return 0;
    errno = 0;
    if (can_do_stop(interface) < 0 ||
        (known(config->bitrate) && can_set_bitrate(interface, (uint32_t)config->bitrate) < 0))
        return last_error();
    /* A driver that cannot be restarted refuses this, which is no reason to leave its link down. */
    if (can_set_restart_ms(interface, (uint32_t)config->restart_ms) < 0 && errno != EOPNOTSUPP)
        return last_error();
    return can_do_start(interface) < 0 ? last_error() : 0;
}

struct bus_link link_read(const char *interface, bool *has_counters)
{
    struct bus_link link = link_unknown;
    struct can_berr_counter errors;
    struct can_bittiming timing;
    uint32_t restart_ms;
    int state;

    if (can_get_state(interface, &state) < 0 || state < 0 || (size_t)state >= ARRAY_SIZE(state_names))
        return link;
    link.state = state_names[state];
    if (can_get_bittiming(interface, &timing) == 0)
        link.bitrate = (int32_t)timing.bitrate;
    if (can_get_restart_ms(interface, &restart_ms) == 0)
        link.restart_ms = (int32_t)restart_ms;
    *has_counters = *has_counters && can_get_berr_counter(interface, &errors) == 0;
    if (*has_counters) {
        link.tx_errors = errors.txerr;
        link.rx_errors = errors.rxerr;
    }
    return link;
}

bool link_is_stuck(const struct bus_link *link)
{
    return link->state == state_names[CAN_STATE_STOPPED] ||
           (link->state == state_names[CAN_STATE_BUS_OFF] && link->restart_ms <= 0);
}
