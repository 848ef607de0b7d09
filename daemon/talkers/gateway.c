/* Configures a Battery Gateway, which forgets everything at each reset. */
#include <string.h>

#include "daemon/service/battery.h"
#include "daemon/talkers/gateway_port.h"

/* It sends every 50 ms. */
#define HEADER_RECENT_MS 900

struct gateway {
    struct port_setup ports[GATEWAY_COMMAND_PORTS];
    uint64_t switched_ms;
    bool as_configured;
    struct log_subject log;
};

static bool wanted(const struct pack_config *config)
{
    return known(config->gateway.modules[0]) || known(config->gateway.modules[1]);
}

static void send_command(struct battery *battery, struct gateway_command command)
{
    struct can_msg msg = gateway_encode_command(&command);

    bus_send(battery->bus, &msg);
}

static void act(struct gateway *gateway, struct battery *battery, unsigned port, enum port_action action,
                uint64_t now_ms)
{
    struct gateway_command command = { .port = (uint8_t)(port + 1) };

    if (action == PORT_WAIT)
        return;
    if (action == PORT_SEND_COUNT) {
        command.code = GATEWAY_COMMAND_MODULE_COUNT;
        command.module_count = (uint8_t)battery->config.gateway.modules[port];
    } else {
        command.code = GATEWAY_COMMAND_PORT;
        command.on = action == PORT_SWITCH_ON;
        gateway->switched_ms = now_ms;
    }
    send_command(battery, command);
}

/* Returns whether the port is as configured. */
static bool describe(char *text, size_t size, unsigned port, int32_t count, const struct pack_port *header)
{
    bool running = header && port_running(header);

    if (count == 0) {
        snprintf(text, size, " port %u is %s;", port + 1, running ? "still on" : "off");
        return !running;
    }
    if (running)
        snprintf(text, size, " port %u runs with %u of %d modules;", port + 1, header->module_count,
                 (int)count);
    else if (header)
        snprintf(text, size, " port %u has not started (status %s, count %u of %d);", port + 1,
                 gateway_status_names[header->status], header->module_count, (int)count);
    else
        snprintf(text, size, " port %u does not answer;", port + 1);
    return running && header->module_count == count;
}

static void tick(void *self, struct battery *battery, uint64_t now_ms)
{
    const struct gateway_config *config = &battery->config.gateway;
    struct gateway *gateway = self;
    bool link_sent = !known(config->speed), first_tick = !gateway->log.latest[0];
    char text[200] = "";

    gateway->as_configured = true;
    for (unsigned port = 0; port < GATEWAY_COMMAND_PORTS; port++) {
        if (!known(config->modules[port]))
            continue;
        struct pack_port latest;
        bool heard =
            pack_model_port(battery->model, port, &latest) && now_ms < latest.heard_ms + HEADER_RECENT_MS;
        const struct pack_port *header = heard ? &latest : NULL;
        enum port_action action =
            port_setup_step(&gateway->ports[port], (uint8_t)config->modules[port], header,
                            now_ms - gateway->switched_ms >= GATEWAY_SWITCH_PAUSE_MS, now_ms);

        if (!link_sent && (first_tick || action == PORT_SEND_COUNT)) {
            send_command(battery, (struct gateway_command){
                                      .code = GATEWAY_COMMAND_DATA_PORT,
                                      .data_port = (enum gateway_data_port)(config->data_port + 1),
                                      .speed = (enum gateway_speed)config->speed,
                                  });
            link_sent = true;
        }
        act(gateway, battery, port, action, now_ms);
        if (!describe(text + strlen(text), sizeof text - strlen(text), port, config->modules[port], header))
            gateway->as_configured = false;
    }
    log_change(&gateway->log, gateway->as_configured ? LOG_INFO : LOG_WARNING, "%s: gateway%.*s",
               battery->config.name, (int)strlen(text) - 1, text);
}

static cJSON *report(const void *self)
{
    const struct gateway *gateway = self;

    return report_json(gateway->as_configured, &gateway->log);
}

const struct talker gateway_talker = {
    .name = "gateway",
    .wanted = wanted,
    .size = sizeof(struct gateway),
    .tick = tick,
    .report = report,
};
