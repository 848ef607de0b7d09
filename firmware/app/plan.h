/* Which drivers a set of settings needs on a board, and how they share its CAN ports. Touches no hardware. */
#pragma once

#include "firmware/drivers/device.h"

#define PLAN_DRIVERS_MAX 14
#define PLAN_ROUTES_MAX 32
#define PLAN_ARENA_BYTES 2048
#define PLAN_NO_DRIVER UINT8_MAX

/* Frames with these IDs on this port belong to that driver, or to the link. */
struct route {
    struct id_range ids;
    uint8_t port, driver;
    uint16_t setting_id;
};

struct planned_driver {
    const struct driver *driver;
    uint16_t state_at; /* in the arena */
    uint8_t port;
};

struct plan {
    struct planned_driver drivers[PLAN_DRIVERS_MAX];
    struct route routes[PLAN_ROUTES_MAX];
    uint8_t driver_count, route_count;
    uint16_t kbps[CAN_PORTS_MAX]; /* 0: the port stays off */
};

/* Checks everything that can be checked. The results mean nothing after a refusal. */
struct refusal plan_make(const struct board *board, const struct settings *stored,
                         struct settings *ret_effective, struct plan *ret_plan);
/* No drivers, and the link on the first port. */
void plan_unconfigured(struct plan *ret_plan);
