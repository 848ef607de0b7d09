/* The running drivers, and the CAN ports that they need. */
#pragma once

#include <stdalign.h>

#include "firmware/app/plan.h"

struct devices {
    struct plan plan;
    struct device view; /* shared: `state` and `can_port` are set before each call */
    uint16_t running_kbps[CAN_PORTS_MAX];
    alignas(8) uint8_t arena[PLAN_ARENA_BYTES];
};

/* Starts the plan's drivers afresh. A port whose bit rate stays the same is not disturbed. */
void devices_start(struct devices *devices);
/* False if no driver claims the frame. */
bool devices_receive(struct devices *devices, unsigned port, const struct can_msg *msg);
void devices_poll(struct devices *devices);
void devices_read(struct devices *devices);
void devices_write(struct devices *devices);
/* How many more frames would leave this port before the next cycle's, and so delay none of those. */
unsigned devices_spare_frames(const struct devices *devices, unsigned port);
