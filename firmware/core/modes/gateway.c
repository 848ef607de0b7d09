#include "firmware/core/modes/gateway.h"

#include <string.h>

#define ALL_MODULES ((1U << GATEWAY_PORT_MODULES) - 1)
#define SINK_COUNT 3
#define START_GRACE_MS 2000

_Static_assert(CHAIN_GATEWAY_MODULES == GATEWAY_PORT_MODULES && CHAINS_MAX == GATEWAY_COMMAND_PORTS,
               "a port is a chain");

static bool has_chains(const struct settings *settings)
{
    return settings->modules >= MODULES_TAYCAN && settings->modules <= MODULES_E208;
}

/* How many of `total` modules fall on this port number, at fifteen each. */
static uint8_t share_of(int32_t total, unsigned number)
{
    return (uint8_t)clamp32(total - (int32_t)number * GATEWAY_PORT_MODULES, 0, GATEWAY_PORT_MODULES);
}

static uint8_t configured_on(const struct settings *settings, const struct measurements *measurements,
                             unsigned number)
{
    const int32_t total = settings->module_count;

    if (!has_chains(settings))
        return share_of(measurements->module_count, number);
    const int32_t second = known(settings->chain2_modules) ? min32(settings->chain2_modules, total)
                                                           : (total > GATEWAY_PORT_MODULES ? total / 2 : 0);

    return share_of(number ? second : total - second, 0);
}

void gateway_start(struct gateway *gateway, const struct settings *settings)
{
    *gateway = (struct gateway){ .autostart = settings->gateway_autostart };
    for (unsigned i = 0; i < GATEWAY_COMMAND_PORTS; i++)
        gateway->ports[i].count = 1;
    /* Its header tells a receiver that the gateway has been reset. */
    gateway->ports[0].addressed = true;
}

static void switch_port(struct gateway_port *port, bool on)
{
    if (on != (port->wanted > 0))
        *port =
            (struct gateway_port){ .count = port->count, .wanted = on ? port->count : 0, .addressed = true };
}

static void activate(struct gateway *gateway)
{
    for (struct gateway_port *port = gateway->ports; port < gateway->ports + GATEWAY_COMMAND_PORTS; port++) {
        for (unsigned i = 0; i < GATEWAY_PORT_MODULES; i++)
            if (port->staged >> i & 1)
                port->bleeds[i] = (struct gateway_bleed){ GATEWAY_BLEED_MS, .cells = port->bleeds[i].staged };
        port->staged = 0;
    }
}

static void obey_for_port(struct gateway *gateway, struct gateway_port *port,
                          const struct gateway_command *command)
{
    const unsigned modules = command->module ? 1U << (command->module - 1) : ALL_MODULES;

    port->addressed = true;
    if (command->code == GATEWAY_COMMAND_PORT) {
        switch_port(port, command->on);
    } else if (command->code == GATEWAY_COMMAND_MODULE_COUNT) {
        port->count = command->module_count;
    } else if (command->code == GATEWAY_COMMAND_ALLOW_BALANCING) {
        port->allowed = (uint16_t)(command->on ? port->allowed | modules : port->allowed & ~modules);
    } else {
        for (unsigned i = 0; i < GATEWAY_PORT_MODULES; i++)
            if (modules >> i & 1)
                port->bleeds[i].staged = command->mask;
        port->staged |= (uint16_t)modules;
        gateway->staged_ms = 0;
        if (command->on)
            activate(gateway);
    }
}

void gateway_obey(struct gateway *gateway, const struct gateway_command *command)
{
    if (command->code == GATEWAY_COMMAND_OUTPUTS)
        gateway->sinks = (uint8_t)command->mask;
    else if (command->code != GATEWAY_COMMAND_DATA_PORT)
        obey_for_port(gateway, &gateway->ports[command->port - 1], command);
}

static bool delivers(const struct module *module)
{
    for (unsigned cell = 0; cell < module->cell_set.count; cell++)
        if (!known(channel_samples(&module->cells[cell]).median))
            return false;
    return module->cell_set.fresh && module->cell_set.count > 0;
}

static bool cool_enough(const struct settings *settings, const struct measurements *measurements,
                        const struct module *module)
{
    const int32_t limit_dc = settings->charge_temperature_max_dc;
    bool measured = false;

    if (settings->temperature_source == TEMPERATURE_WAIVED)
        return true;
    if (settings->temperature_source == TEMPERATURE_EXTERNAL) {
        const int32_t external_dc = reading_samples(&measurements->external_dc).median;

        return external_dc >= SENSOR_PLAUSIBLE_DC && external_dc < limit_dc;
    }
    for (unsigned sensor = 0; sensor < module->sensor_set.count; sensor++) {
        if (module_sensor_dc(module, sensor) >= limit_dc)
            return false;
        measured |= known(module_sensor_dc(module, sensor));
    }
    return measured;
}

/* Returns the module's cells to bleed. A cell that has to stop stays off until it is asked for again. */
static uint16_t step_bleed(struct gateway_bleed *bleed, const struct cycle *cycle,
                           const struct module *module, bool allowed)
{
    const struct settings *settings = cycle->settings;
    uint16_t cells = 0;

    bleed->left_ms -= bleed->left_ms < cycle->elapsed_ms ? bleed->left_ms : cycle->elapsed_ms;
    if (!bleed->left_ms || !allowed || !delivers(module) ||
        !cool_enough(settings, cycle->measurements, module))
        bleed->cells = 0;
    for (unsigned cell = 0, position = 0; bleed->cells && cell < module->cell_set.count; cell++) {
        if (channel_samples(&module->cells[cell]).median < settings->ignore_cells_below_mv)
            continue;
        if (module_cell_mv(module, cell) <= settings->cell_discharge_mv)
            bleed->cells &= (uint16_t) ~(1U << position);
        cells |= (uint16_t)((bleed->cells >> position++ & 1U) << cell);
    }
    return cells;
}

static uint16_t step_port(struct gateway_port *port, unsigned first, const struct cycle *cycle,
                          struct decisions *decisions)
{
    const struct measurements *measurements = cycle->measurements;
    const bool can_bleed = cycle->settings->balancing && measurements->timing.can_bleed;
    bool all_deliver = port->wanted > 0;
    uint16_t bled = 0;

    time_while(&port->on_ms, port->wanted > 0, cycle);
    for (unsigned i = 0; i < port->wanted; i++) {
        const struct module *module = &measurements->modules[first + i];

        all_deliver = all_deliver && delivers(module);
        decisions->bleed[first + i] =
            step_bleed(&port->bleeds[i], cycle, module, can_bleed && port->has_run && port->allowed >> i & 1);
        for (unsigned cells = decisions->bleed[first + i]; cells; cells &= cells - 1)
            bled++;
    }
    /* In the first cycle the readings may be those from before it was switched off and on. */
    port->has_run |= all_deliver && port->on_ms > cycle->elapsed_ms;
    return bled;
}

uint16_t gateway_step(struct gateway *gateway, const struct cycle *cycle, struct decisions *decisions)
{
    /* A set that was never activated must not wait for some later one. */
    const bool forgotten = time_while(&gateway->staged_ms, true, cycle) > GATEWAY_BLEED_MS;
    uint16_t bled = 0;

    memset(decisions->bleed, 0, sizeof decisions->bleed);
    decisions->bleed_floor_mv = UNKNOWN;
    for (unsigned i = 0; i < GATEWAY_COMMAND_PORTS; i++) {
        struct gateway_port *port = &gateway->ports[i];
        const uint8_t count = gateway->autostart ? configured_on(cycle->settings, cycle->measurements, i) : 0;

        if (count) {
            port->count = count;
            switch_port(port, true);
        }
        if (forgotten)
            port->staged = 0;
        decisions->chain_modules[i] = port->wanted;
        bled = (uint16_t)(bled + step_port(port, i * GATEWAY_PORT_MODULES, cycle, decisions));
    }
    gateway->autostart = false;
    if (cycle->requests->stop)
        gateway->sinks = 0;
    for (unsigned i = 0; i < SINK_COUNT; i++)
        output_set(decisions, (enum output_role)(OUTPUT_SINK1 + i), gateway->sinks >> i & 1);
    /* They may drive contactors, so no restart and no erase may come while one is on. */
    decisions->connected = gateway->sinks != 0;
    return bled;
}

static enum gateway_status status_of(const struct gateway_port *port, const struct measurements *measurements,
                                     bool searching, unsigned found)
{
    if (!searching && found < port->wanted)
        return GATEWAY_STATUS_ERROR;
    if (port->has_run)
        return searching ? GATEWAY_STATUS_ERROR : GATEWAY_STATUS_RUNNING;
    if (port->on_ms > measurements->timing.start_ms + START_GRACE_MS)
        return GATEWAY_STATUS_ERROR;
    return searching ? GATEWAY_STATUS_INIT : GATEWAY_STATUS_CONFIG;
}

struct gateway_port_view gateway_port_view(const struct gateway *gateway, const struct settings *settings,
                                           const struct measurements *measurements, unsigned number)
{
    const struct gateway_port *port = &gateway->ports[number > 0];
    struct gateway_port_view view = { GATEWAY_STATUS_OFF, (uint8_t)(number * GATEWAY_PORT_MODULES),
                                      share_of(measurements->module_count, number), 0 };

    if (number >= GATEWAY_COMMAND_PORTS) {
        view.status = port->wanted ? GATEWAY_STATUS_RUNNING : GATEWAY_STATUS_OFF;
        view.count = port->addressed ? view.count : 0;
        return view;
    }
    if (!port->wanted) {
        view.count = port->addressed ? port->count : 0;
        return view;
    }
    const struct chain_report *chain = &measurements->chains[number];
    const bool searching = has_chains(settings) && chain->status < CHAIN_RUNNING;
    const uint8_t found = (uint8_t)min32(has_chains(settings) ? chain->found : view.count, port->wanted);

    view.status = status_of(port, measurements, searching, found);
    view.count = searching || !found ? port->wanted : found;
    view.allowed = settings->balancing && measurements->timing.can_bleed ? port->allowed : 0;
    return view;
}
