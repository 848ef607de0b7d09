#include "firmware/app/link/gateway_link.h"

#include "common/gateway/wire.h"
#include "firmware/app/controller.h"

#define ROUND_MS 50
/* Enough to keep the bus busy until the next poll, and few enough to delay no other frame for long. */
#define WAITING_MAX GATEWAY_MODULE_FRAMES
#define INPUT_FULL_SCALE 32768
#define INPUT_FULL_SCALE_MV 5000

static void start(struct controller *controller)
{
    controller->gateway_link = (struct gateway_link){ 0 };
    gateway_start(&controller->gateway_link.gateway, &controller->effective);
}

static void step(struct controller *controller, const struct requests *requests, uint32_t elapsed_ms)
{
    const struct cycle cycle = { &controller->effective,
                                 &controller->measurements,
                                 &controller->core.pack,
                                 requests,
                                 controller->decisions.report.soc_cpct,
                                 elapsed_ms };

    controller->decisions.report.cells_bleeding =
        gateway_step(&controller->gateway_link.gateway, &cycle, &controller->decisions);
}

static bool serves_a_device(const struct plan *plan, unsigned port)
{
    for (const struct route *route = plan->routes; route < plan->routes + plan->route_count; route++)
        if (route->port == port && route->driver != PLAN_NO_DRIVER)
            return true;
    return false;
}

/* A bus with modules or a sensor on it keeps its speed, and gets no frames that were not planned for it. */
static void choose_port(struct controller *controller, const struct gateway_command *command)
{
    static const uint16_t speeds_kbps[] = { 250, 500, 800 };
    struct devices *devices = &controller->devices;
    const unsigned port = command->data_port - 1U;
    const uint16_t kbps = speeds_kbps[command->speed];

    if (devices->plan.kbps[PORT_CAN2] && !serves_a_device(&devices->plan, PORT_CAN2) &&
        kbps != devices->running_kbps[PORT_CAN2]) {
        hal_can_start(PORT_CAN2, kbps);
        devices->running_kbps[PORT_CAN2] = kbps;
    }
    if (devices->plan.kbps[port] &&
        (controller->effective.telemetry_port == (int32_t)port || !serves_a_device(&devices->plan, port)))
        controller->gateway_link.chosen_port = (uint8_t)command->data_port;
}

static void receive(struct controller *controller, const struct can_msg *msg)
{
    struct gateway_command command;

    if (!gateway_decode_command(msg, &command))
        return;
    if (command.code == GATEWAY_COMMAND_DATA_PORT)
        choose_port(controller, &command);
    else
        gateway_obey(&controller->gateway_link.gateway, &command);
}

/* Returns the part of 0x604 to send. The frame cannot call an analogue input unknown, so those may be left
 * out. */
static unsigned add_inputs(const struct controller *controller, unsigned module,
                           struct gateway_module *report)
{
    const struct measurements *measurements = &controller->measurements;
    const unsigned mux = controller->gateway_link.mux + 1U;

    if (report->port >= CHAINS_MAX || !measurements->chains[report->port].inputs ||
        !measurements->modules[module].sensor_set.fresh)
        return mux % 2 ? GATEWAY_MUX_TEMPERATURES : GATEWAY_MUX_COUNTER;
    for (unsigned i = 0; i < GATEWAY_TEMPERATURES; i++)
        report->analog_mv[i] = measurements->chains[report->port].inputs[report->index][i] *
                               INPUT_FULL_SCALE_MV / INPUT_FULL_SCALE;
    return mux;
}

static void send_module(const struct controller *controller, unsigned port, struct gateway_port_view view)
{
    const struct gateway_link *link = &controller->gateway_link;
    const unsigned module = (unsigned)view.first_module + link->index;
    const bool measuring = view.status == GATEWAY_STATUS_RUNNING || view.status == GATEWAY_STATUS_ERROR;
    struct gateway_module report;
    struct can_msg frames[GATEWAY_MODULE_FRAMES];

    gateway_module_clear(&report);
    if (measuring)
        module_describe(controller, module, &report);
    const bool has_values = report.status == GATEWAY_STATUS_RUNNING;

    report.port = link->port_number;
    report.index = link->index;
    report.count = view.count;
    report.status = measuring && !has_values ? GATEWAY_STATUS_ERROR : view.status;
    report.balancing_enabled = view.allowed >> link->index & 1;
    const size_t count = gateway_encode_module(&report, GATEWAY_LAYOUT_CURRENT,
                                               add_inputs(controller, module, &report), frames);

    /* With no values the header goes alone: zeros would read as dead cells. */
    for (size_t i = 0; i < (has_values ? count : 1); i++)
        hal_can_send(port, &frames[i]);
}

static void begin_round(struct controller *controller, unsigned port)
{
    struct gateway_link *link = &controller->gateway_link;
    const struct can_msg io = gateway_encode_io(GATEWAY_LAYOUT_CURRENT, (uint8_t)controller->pins.inputs,
                                                controller->gateway_link.gateway.sinks);

    link->in_round = true;
    link->port_number = link->index = 0;
    link->mux = (uint8_t)((link->mux + 1U) % GATEWAY_MUX_LAST);
    hal_can_send(port, &io);
}

static void send_modules(struct controller *controller)
{
    struct gateway_link *link = &controller->gateway_link;
    const unsigned port =
        link->chosen_port ? link->chosen_port - 1U : (unsigned)controller->effective.telemetry_port;

    if (port == USE_NO_PORT || hal_can_waiting(port) > WAITING_MAX)
        return;
    if (!link->in_round && period_due(&link->round_ms, controller->now_ms, ROUND_MS))
        begin_round(controller, port);
    while (link->in_round && hal_can_waiting(port) <= WAITING_MAX) {
        const struct gateway_port_view view =
            gateway_port_view(&controller->gateway_link.gateway, &controller->effective,
                              &controller->measurements, link->port_number);

        if (link->index < view.count) {
            send_module(controller, port, view);
            link->index++;
        } else {
            link->index = 0;
            link->in_round = ++link->port_number < GATEWAY_PORT_NUMBERS;
        }
    }
}

const struct gateway_hooks gateway_hooks = { start, receive, step, send_modules };
