/* Mode gateway on the bus: commands from either CAN port, and every module's frames each 50 ms. */
#pragma once

#include "firmware/core/modes/gateway.h"

struct controller;

struct gateway_link {
    struct gateway gateway;
    uint32_t round_ms;
    uint8_t chosen_port; /* an enum gateway_data_port, or 0 for telemetry_port */
    uint8_t mux;         /* from 0 */
    uint8_t port_number, index;
    bool in_round;
};

/* Reached through the board's table, so that an image without this mode leaves it out. */
struct gateway_hooks {
    void (*start)(struct controller *controller);
    void (*receive)(struct controller *controller, const struct can_msg *msg);
    /* Every cycle, after the core. */
    void (*step)(struct controller *controller, const struct requests *requests, uint32_t elapsed_ms);
    /* Every millisecond. */
    void (*poll)(struct controller *controller);
};

extern const struct gateway_hooks gateway_hooks;
