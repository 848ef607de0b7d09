/* One CAN bus: the controller's port, the devices on it, and one more node for everybody else. */
#pragma once

#include "firmware/sim/model.h"

#define CAN_NODES_MAX 10
#define CAN_NODE_QUEUE 512

enum {
    NODE_CONTROLLER,
    NODE_SCENARIO,
    NODE_BRIDGE, /* the programs that are connected in real time */
    NODE_FIRST_MODEL
};

struct can_node {
    struct model *model;
    uint32_t bits_per_s; /* 0: the controller's */
    unsigned head, count;
    struct can_msg queue[CAN_NODE_QUEUE];
};

struct can_bus {
    uint64_t done_us; /* of the frame on the wire, or NEVER_US */
    struct can_msg on_wire;
    unsigned sender;
    bool broken, flooded;
    struct can_msg flood;
    struct can_health health;
    unsigned received_head, received_count;
    struct can_msg received[HAL_CAN_QUEUE];
    unsigned node_count;
    struct can_node nodes[CAN_NODES_MAX];
};

void can_bus_start(struct can_bus *bus);
/* At `done_us`: delivers the frame, and starts the next. */
void can_bus_complete(struct world *world, unsigned port);
void can_bus_send(struct world *world, unsigned port, unsigned node, const struct can_msg *msg);
void can_bus_break(struct world *world, unsigned port, bool broken);
/* Repeats the frame without a gap; NULL ends that. */
void can_bus_flood(struct world *world, unsigned port, const struct can_msg *msg);
