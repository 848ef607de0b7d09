/* The faults of the controller itself, and its LED. */
#pragma once

#include "firmware/hal.h"

struct controller;

struct health {
    uint32_t unique_id;
    uint8_t reset_cause; /* enum reset_cause */
    uint32_t checked_ms;
    uint16_t bus_off_counts[CAN_PORTS_MAX];
    uint32_t bus_off_until_s; /* of uptime */
    bool led;
};

void health_start(struct health *health);
/* Once a cycle, before the core steps. */
void health_step(struct controller *controller);
