#include "firmware/app/health.h"

#include "firmware/app/controller.h"

#define CHECK_PERIOD_MS 100
#define RESET_WARNING_S 600
#define BUS_OFF_WARNING_S 10 /* long enough to be seen once the bus is back */

void health_start(struct health *health)
{
    *health = (struct health){ .unique_id = hal_unique_id(), .reset_cause = (uint8_t)hal_reset_cause() };
}

static void check_buses(struct controller *controller)
{
    struct health *health = &controller->health;

    for (unsigned port = 0; port < CAN_PORTS_MAX; port++) {
        if (!controller->devices.plan.kbps[port])
            continue;
        const struct can_health can = hal_can_health(port);

        if (can.bus_off || can.bus_off_count != health->bus_off_counts[port])
            health->bus_off_until_s = controller->clock.uptime_s + BUS_OFF_WARNING_S;
        health->bus_off_counts[port] = can.bus_off_count;
    }
}

/* Each second: one flash while open, steady but for one gap while connected, five flashes at a fault. */
static void blink(struct controller *controller)
{
    const unsigned tenth = controller->clock.uptime_ms / 100U;
    const bool fault = !controller->configured || controller->decisions.report.state == STATE_FAULT;
    const bool on = fault ? tenth % 2 == 0 : (tenth == 0) != controller->decisions.connected;

    if (on != controller->health.led && controller->board->control_lines >> LINE_LED & 1)
        hal_line_set(LINE_LED, on);
    controller->health.led = on;
}

static void raise_if(struct controller *controller, bool condition, enum fault_id fault)
{
    if (condition)
        measurements_raise(&controller->measurements, fault, PLACE_NONE);
}

void health_step(struct controller *controller)
{
    struct health *health = &controller->health;
    const uint32_t uptime_s = controller->clock.uptime_s;
    const bool unexpected = health->reset_cause == RESET_BROWN_OUT || health->reset_cause == RESET_WATCHDOG ||
                            health->reset_cause == RESET_CRASH;

    if (period_due(&health->checked_ms, controller->now_ms, CHECK_PERIOD_MS)) {
        check_buses(controller);
        blink(controller);
    }
    raise_if(controller, !controller->configured, (enum fault_id)controller->settings_fault);
    raise_if(controller, unexpected && uptime_s < RESET_WARNING_S, FAULT_UNEXPECTED_RESET);
    raise_if(controller, uptime_s < health->bus_off_until_s, FAULT_CAN_BUS_OFF);
    raise_if(controller,
             controller->settings_store.failed || controller->state_store.failed ||
                 controller->recorder.failed,
             FAULT_STORAGE_FAILED);
}
