#include "daemon/web/metrics.h"

#include <string.h>

#include "daemon/pack/readings.h"
#include "daemon/service/service.h"

/* One metric of one pack, being printed. */
struct sink {
    FILE *out;
    const char *name;
    const struct battery *battery;
};

static void add_label(const struct sink *sink, const char *key, const char *text)
{
    fprintf(sink->out, ",%s=\"", key);
    for (; *text; text++) {
        if (strchr("\\\"\n", *text))
            fputc('\\', sink->out);
        fputc(*text == '\n' ? 'n' : *text, sink->out);
    }
    fputc('"', sink->out);
}

static void begin(const struct sink *sink)
{
    fprintf(sink->out, "%s{pack=\"%s\"", sink->name, sink->battery->config.name);
}

static void end(const struct sink *sink, double value)
{
    fprintf(sink->out, "} %.15g\n", value);
}

static void sample(const struct sink *sink, double value)
{
    begin(sink);
    end(sink, value);
}

static void sample_if_known(const struct sink *sink, int32_t value)
{
    if (known(value))
        sample(sink, value);
}

static void print_online(const struct sink *sink)
{
    sample(sink, sink->battery->state.values.online);
}

static void print_info(const struct sink *sink)
{
    const struct telemetry *values = &sink->battery->state.values;

    begin(sink);
    add_label(sink, "label", battery_label(sink->battery));
    /* Which cell is lowest changes by the second, and each change would start a new time series. */
    for (enum reading_id id = READING_FIRST_TEXT; id < READING_COUNT; id++) {
        const char *name = reading_table[id].name;

        if (telemetry_known(values, id) && strcmp(name + strlen(name) - strlen("_id"), "_id") != 0)
            add_label(sink, name, telemetry_text(values, id));
    }
    end(sink, 1);
}

static void print_alarms(const struct sink *sink)
{
    for (enum bms_alarm alarm = 0; alarm < BMS_ALARM_COUNT; alarm++) {
        const int32_t level = alarm_level(&sink->battery->state.values, alarm);

        if (!known(level))
            continue;
        begin(sink);
        add_label(sink, "alarm", alarm_table[alarm].name);
        end(sink, level);
    }
}

static void print_faults(const struct sink *sink)
{
    const struct controller_view *view = &sink->battery->state.controller;

    for (unsigned id = 0; view->faults_known && id < CONTROLLER_FAULTS_MAX; id++) {
        const bool active = view->status.report.faults & FAULT_BIT(id);
        char buffer[64];
        struct text name = text_in(buffer, sizeof buffer);

        if (id >= FAULT_COUNT && !active)
            continue;
        fault_add_name(&name, id, PLACE_NONE);
        begin(sink);
        add_label(sink, "fault", buffer);
        end(sink, active);
    }
}

/* `part` is "cell", "sensor", or NULL for the module itself. */
static void module_sample(const struct sink *sink, const struct gateway_module *module, const char *part,
                          unsigned index, int32_t thousandths)
{
    if (!known(thousandths))
        return;
    begin(sink);
    fprintf(sink->out, ",port=\"%d\",module=\"%d\"", module->port + 1, module->index + 1);
    if (part)
        fprintf(sink->out, ",%s=\"%u\"", part, index + 1);
    end(sink, thousandths / 1000.0);
}

static void print_module_voltage(const struct sink *sink, const struct gateway_module *module)
{
    module_sample(sink, module, NULL, 0, module->voltage_mv);
}

static void print_temperatures(const struct sink *sink, const struct gateway_module *module)
{
    for (unsigned i = 0; i < module->temperature_count; i++)
        module_sample(sink, module, "sensor", i, module->temperatures_mdegc[i]);
}

static void print_cells(const struct sink *sink, const struct gateway_module *module)
{
    for (unsigned i = 0; i < module->cell_count; i++)
        module_sample(sink, module, "cell", i, module->cells_mv[i]);
}

static void print_balancing(const struct sink *sink, const struct gateway_module *module)
{
    for (unsigned i = 0; i < module->cell_count; i++)
        if (known(module->cells_mv[i]))
            module_sample(sink, module, "cell", i, module->balancing_mask >> i & 1 ? 1000 : 0);
}

static void print_bus_up(const struct sink *sink, const struct bus_health *health)
{
    sample(sink, health->up);
}

static void print_received(const struct sink *sink, const struct bus_health *health)
{
    sample(sink, (double)health->counters.received);
}

static void print_sent(const struct sink *sink, const struct bus_health *health)
{
    sample(sink, (double)health->counters.sent);
}

static void print_lost(const struct sink *sink, const struct bus_health *health)
{
    sample(sink, (double)(health->counters.receive_dropped + health->counters.malformed));
}

static void print_unsent(const struct sink *sink, const struct bus_health *health)
{
    sample(sink, (double)health->counters.send_dropped);
}

static void print_bus_off(const struct sink *sink, const struct bus_health *health)
{
    sample(sink, (double)health->counters.bus_off);
}

static void print_tx_errors(const struct sink *sink, const struct bus_health *health)
{
    sample_if_known(sink, health->link.tx_errors);
}

static void print_rx_errors(const struct sink *sink, const struct bus_health *health)
{
    sample_if_known(sink, health->link.rx_errors);
}

static const struct family {
    const char *name, *help;
    void (*of_pack)(const struct sink *sink);
    void (*of_module)(const struct sink *sink, const struct gateway_module *module);
    void (*of_bus)(const struct sink *sink, const struct bus_health *health);
} families[] = {
    { "packgate_online", "Whether the pack is being heard", .of_pack = print_online },
    { "packgate_info", "The pack's names, state and reasons, as labels", .of_pack = print_info },
    { "packgate_alarm", "0 fine, 1 warning, 2 alarm", .of_pack = print_alarms },
    { "packgate_fault", "Whether this fault of the controller is active", .of_pack = print_faults },
    { "packgate_module_voltage_volts", "The voltage of a module", .of_module = print_module_voltage },
    { "packgate_module_temperature_celsius", "What a module's sensor reads",
      .of_module = print_temperatures },
    { "packgate_cell_voltage_volts", "The voltage of a cell", .of_module = print_cells },
    { "packgate_cell_balancing", "Whether a cell is being bled", .of_module = print_balancing },
    { "packgate_bus_up", "Whether the daemon has the bus open", .of_bus = print_bus_up },
    { "packgate_bus_received_frames_total", "Frames received", .of_bus = print_received },
    { "packgate_bus_sent_frames_total", "Frames sent", .of_bus = print_sent },
    { "packgate_bus_lost_frames_total", "Frames dropped on arrival, or malformed", .of_bus = print_lost },
    { "packgate_bus_unsent_frames_total", "Frames that could not be sent", .of_bus = print_unsent },
    { "packgate_bus_off_total", "How often the CAN controller went bus-off", .of_bus = print_bus_off },
    { "packgate_bus_tx_errors", "The CAN controller's transmit error counter", .of_bus = print_tx_errors },
    { "packgate_bus_rx_errors", "The CAN controller's receive error counter", .of_bus = print_rx_errors },
};

static void print_heading(FILE *out, const char *name, const char *help)
{
    const bool counter = strcmp(name + strlen(name) - strlen("_total"), "_total") == 0;

    fprintf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, counter ? "counter" : "gauge");
}

static void print_family(const struct family *family, const struct sink *sink)
{
    const struct battery *battery = sink->battery;

    if (family->of_pack)
        family->of_pack(sink);
    for (size_t i = 0; family->of_module && i < battery->modules.count; i++)
        family->of_module(sink, &battery->modules.module[i]);
    if (family->of_bus && battery->config.bus.interface[0]) {
        const struct bus_health health = bus_health(battery->bus);

        family->of_bus(sink, &health);
    }
}

/* Prometheus counts energy in joules and charge in coulombs. */
static double si_factor(const struct reading_unit *unit)
{
    if (strcmp(unit->symbol, "kWh") == 0)
        return 3.6e6;
    return strcmp(unit->symbol, "Ah") == 0 ? 3600 : 1;
}

static void print_reading(const struct service *service, enum reading_id id, FILE *out)
{
    const struct reading_info *info = &reading_table[id];

    print_heading(out, info->prometheus_name, info->help);
    for (size_t i = 0; i < service->battery_count; i++) {
        const struct sink sink = { out, info->prometheus_name, service->batteries[i] };
        const int32_t value = sink.battery->state.values.number[id];

        if (known(value))
            sample(&sink, reading_scaled(info->base_unit, value) * si_factor(info->base_unit));
    }
}

void metrics_print(const struct service *service, FILE *out)
{
    print_heading(out, "packgate_build_info", "The daemon's version, as a label");
    fputs("packgate_build_info{version=\"" PACKGATE_VERSION "\"} 1\n", out);
    for (enum reading_id id = 0; id < READING_FIRST_TEXT; id++)
        if (reading_table[id].prometheus_name)
            print_reading(service, id, out);
    for (const struct family *family = families; family < families + ARRAY_SIZE(families); family++) {
        print_heading(out, family->name, family->help);
        for (size_t i = 0; i < service->battery_count; i++)
            print_family(family, &(struct sink){ out, family->name, service->batteries[i] });
    }
}
