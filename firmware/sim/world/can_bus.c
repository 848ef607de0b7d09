#include "firmware/sim/world/can_bus.h"

#include <inttypes.h>

#include "firmware/sim/world/world.h"

#define DEFAULT_BITS_PER_S 500000
#define NOBODY CAN_NODES_MAX

void can_bus_start(struct can_bus *bus)
{
    bus->done_us = NEVER_US;
    bus->node_count = NODE_FIRST_MODEL;
}

static uint32_t rate_of(const struct can_bus *bus, const struct can_node *node)
{
    if (node->bits_per_s)
        return node->bits_per_s;
    return bus->nodes[NODE_CONTROLLER].bits_per_s ? bus->nodes[NODE_CONTROLLER].bits_per_s
                                                  : DEFAULT_BITS_PER_S;
}

/* CAN tolerates a clock error of about 1.5 %. */
static bool same_rate(uint32_t a, uint32_t b)
{
    return (a > b ? a - b : b - a) <= a / 64;
}

/* With the gap after it, and one stuff bit in ten: between the usual and the worst. */
static uint32_t frame_bits(const struct can_msg *msg)
{
    const uint32_t stuffed = (msg->id & CAN_MSG_EXTENDED ? 54U : 34U) + 8U * msg->length;

    return stuffed + stuffed / 10 + 13;
}

/* The first 11 bits decide, and a standard frame beats an extended one that shares them. */
static uint32_t priority_of(const struct can_msg *msg)
{
    if (msg->id & CAN_MSG_EXTENDED)
        return (msg->id & 0x1FFC0000) << 1 | 1U << 18 | (msg->id & 0x3FFFF);
    return msg->id << 19;
}

static void drop_oldest(struct can_node *node)
{
    node->head = (node->head + 1) % CAN_NODE_QUEUE;
    node->count--;
}

static void arbitrate(struct world *world, struct can_bus *bus)
{
    const struct can_msg *best = bus->flooded ? &bus->flood : NULL;
    unsigned winner = NOBODY;

    if (bus->broken || bus->done_us != NEVER_US)
        return;
    for (unsigned i = 0; i < bus->node_count; i++) {
        const struct can_msg *first = &bus->nodes[i].queue[bus->nodes[i].head];

        if (bus->nodes[i].count && (!best || priority_of(first) < priority_of(best))) {
            best = first;
            winner = i;
        }
    }
    if (!best)
        return;
    bus->on_wire = *best;
    bus->sender = winner == NOBODY ? NODE_SCENARIO : winner;
    if (winner != NOBODY)
        drop_oldest(&bus->nodes[winner]);
    bus->done_us = world->now_us + frame_bits(best) * 1000000 / rate_of(bus, &bus->nodes[bus->sender]);
    world_expect(world, bus->done_us);
}

void can_bus_send(struct world *world, unsigned port, unsigned node_index, const struct can_msg *msg)
{
    struct can_bus *bus = &world->can[port];
    struct can_node *node = &bus->nodes[node_index];

    if (node->count == (node_index == NODE_CONTROLLER ? HAL_CAN_QUEUE : CAN_NODE_QUEUE)) {
        drop_oldest(node);
        if (node_index == NODE_CONTROLLER)
            bus->health.dropped_tx++;
    }
    node->queue[(node->head + node->count++) % CAN_NODE_QUEUE] = *msg;
    arbitrate(world, bus);
}

static void trace_frame(struct world *world, unsigned port, const struct can_msg *msg)
{
    char frame[32];
    struct text text = text_in(frame, sizeof frame);

    text_add_hex(&text, msg->id & ~CAN_MSG_EXTENDED, msg->id & CAN_MSG_EXTENDED ? 8 : 3);
    text_add_char(&text, '#');
    for (unsigned i = 0; i < msg->length; i++)
        text_add_hex(&text, msg->data[i], 2);
    world_trace(world, "\"can\": \"%s\"%s", frame, port ? ", \"port\": 2" : "");
}

static void drop_oldest_received(struct can_bus *bus)
{
    bus->received_head = (bus->received_head + 1) % HAL_CAN_QUEUE;
    bus->received_count--;
}

/* As on the chips, a full queue loses its oldest frame. */
static void receive(struct can_bus *bus, const struct can_msg *msg)
{
    if (bus->received_count == HAL_CAN_QUEUE) {
        drop_oldest_received(bus);
        bus->health.dropped_rx++;
    }
    bus->received[(bus->received_head + bus->received_count++) % HAL_CAN_QUEUE] = *msg;
}

void can_bus_complete(struct world *world, unsigned port)
{
    struct can_bus *bus = &world->can[port];
    const struct can_msg msg = bus->on_wire;
    const unsigned sender = bus->sender;
    const uint32_t rate = rate_of(bus, &bus->nodes[sender]);

    if (sender == NODE_CONTROLLER && world->trace.frames)
        trace_frame(world, port, &msg);
    if (sender != NODE_CONTROLLER && same_rate(rate, bus->nodes[NODE_CONTROLLER].bits_per_s))
        receive(bus, &msg);
    for (unsigned i = NODE_FIRST_MODEL; i < bus->node_count; i++) {
        struct model *model = bus->nodes[i].model;

        if (i != sender && model->type->frame && same_rate(rate, rate_of(bus, &bus->nodes[i])))
            model->type->frame(model, &msg);
    }
    if (world->tap && same_rate(rate, rate_of(bus, &bus->nodes[NODE_BRIDGE])))
        world->tap(world->tap_context, port, sender, &msg);
    /* Only now, so that the answers to this frame contend with each other. */
    bus->done_us = NEVER_US;
    arbitrate(world, bus);
}

void can_bus_break(struct world *world, unsigned port, bool broken)
{
    struct can_bus *bus = &world->can[port];

    if (broken == bus->broken)
        return;
    bus->broken = bus->health.bus_off = broken;
    if (broken) {
        bus->health.bus_off_count++;
        bus->done_us = NEVER_US;
        return;
    }
    /* Devices keep no backlog: theirs would arrive as a burst of samples that look fresh. */
    for (unsigned i = NODE_CONTROLLER + 1; i < bus->node_count; i++)
        bus->nodes[i].count = 0;
    arbitrate(world, bus);
}

void can_bus_flood(struct world *world, unsigned port, const struct can_msg *msg)
{
    struct can_bus *bus = &world->can[port];

    bus->flooded = msg;
    if (msg)
        bus->flood = *msg;
    arbitrate(world, bus);
}

static bool port_exists(struct world *world, unsigned port)
{
    if (port >= world->board->can_ports)
        world_error(world, "%s has no CAN port %u", world->board->name, port + 1);
    return port < world->board->can_ports;
}

void terminal_can_start(struct world *world, unsigned port, uint32_t bits_per_s)
{
    struct can_bus *bus;

    if (!port_exists(world, port))
        return;
    bus = &world->can[port];
    bus->nodes[NODE_CONTROLLER].bits_per_s = bits_per_s;
    bus->nodes[NODE_CONTROLLER].count = bus->received_count = 0;
    if (!bits_per_s && bus->sender == NODE_CONTROLLER) {
        bus->done_us = NEVER_US;
        arbitrate(world, bus);
    }
}

void terminal_can_send(struct world *world, unsigned port, const struct can_msg *msg)
{
    if (!port_exists(world, port))
        return;
    if (!world->can[port].nodes[NODE_CONTROLLER].bits_per_s)
        world_error(world, "a frame was sent on CAN port %u, which is not started", port + 1);
    else if (msg->length > 8 || msg->id > (msg->id & CAN_MSG_EXTENDED ? 0x9FFFFFFF : 0x7FF))
        world_error(world, "no CAN frame has the ID 0x%" PRIX32 " and %u bytes", msg->id, msg->length);
    else
        can_bus_send(world, port, NODE_CONTROLLER, msg);
}

size_t terminal_can_waiting(const struct world *world, unsigned port)
{
    const struct can_bus *bus = &world->can[port];

    return bus->nodes[NODE_CONTROLLER].count + (bus->done_us != NEVER_US && bus->sender == NODE_CONTROLLER);
}

void terminal_can_abort(struct world *world, unsigned port)
{
    world->can[port].nodes[NODE_CONTROLLER].count = 0;
}

bool terminal_can_receive(struct world *world, unsigned port, struct can_msg *ret_msg)
{
    struct can_bus *bus = &world->can[port];

    if (!bus->received_count)
        return false;
    *ret_msg = bus->received[bus->received_head];
    drop_oldest_received(bus);
    return true;
}

struct can_health terminal_can_health(const struct world *world, unsigned port)
{
    return world->can[port].health;
}

void model_can_attach(struct model *model, unsigned port, uint32_t kbps)
{
    struct model_slot *slot = slot_of(model);
    struct can_bus *bus = &model->world->can[port % CAN_PORTS_MAX];

    if (port >= CAN_PORTS_MAX || bus->node_count == CAN_NODES_MAX) {
        model_refuse(model, "CAN port %u has no room for it", port + 1);
        return;
    }
    slot->can_port = port;
    slot->can_node = bus->node_count++;
    bus->nodes[slot->can_node].model = model;
    bus->nodes[slot->can_node].bits_per_s = kbps * 1000;
}

void model_can_send(struct model *model, const struct can_msg *msg)
{
    const struct model_slot *slot = slot_of(model);

    if (slot->can_node >= NODE_FIRST_MODEL)
        can_bus_send(model->world, slot->can_port, slot->can_node, msg);
}
