#include "firmware/app/devices.h"

#include <string.h>

#include "common/link/protocol.h"

static struct device *view_for(struct devices *devices, unsigned index)
{
    devices->view.state = devices->arena + devices->plan.drivers[index].state_at;
    devices->view.can_port = devices->plan.drivers[index].port;
    return &devices->view;
}

#define CALL_EACH(devices, function)                                                                         \
    for (unsigned i = 0; i < (devices)->plan.driver_count; i++)                                              \
        if ((devices)->plan.drivers[i].driver->function)                                                     \
    (devices)->plan.drivers[i].driver->function(view_for(devices, i))

void devices_start(struct devices *devices)
{
    for (unsigned port = 0; port < CAN_PORTS_MAX; port++) {
        const uint16_t kbps = devices->plan.kbps[port];

        if (kbps && kbps != devices->running_kbps[port]) {
            hal_can_start(port, kbps);
            devices->running_kbps[port] = kbps;
        }
    }
    memset(devices->arena, 0, sizeof devices->arena);
    CALL_EACH(devices, start);
}

bool devices_receive(struct devices *devices, unsigned port, const struct can_msg *msg)
{
    const struct plan *plan = &devices->plan;

    for (const struct route *route = plan->routes; route < plan->routes + plan->route_count; route++) {
        if (msg->id < route->ids.first || msg->id > route->ids.last || route->port != port)
            continue;
        if (route->driver == PLAN_NO_DRIVER)
            return false;
        if (plan->drivers[route->driver].driver->receive)
            plan->drivers[route->driver].driver->receive(view_for(devices, route->driver), msg);
        return true;
    }
    return false;
}

void devices_poll(struct devices *devices)
{
    CALL_EACH(devices, poll);
}

void devices_read(struct devices *devices)
{
    CALL_EACH(devices, read);
}

void devices_write(struct devices *devices)
{
    CALL_EACH(devices, write);
}

unsigned devices_spare_frames(const struct devices *devices, unsigned port)
{
    /* Three quarters of the wire's time and of the queue: others send too. */
    const int32_t per_cycle = devices->running_kbps[port] * CYCLE_MS / (int32_t)CAN_FRAME_BITS;

    return (unsigned)max32(min32(per_cycle, HAL_CAN_QUEUE) * 3 / 4 - (int32_t)hal_can_waiting(port), 0);
}
