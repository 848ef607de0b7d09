/* SimpBMS's diagnostic screen, followed by the limits' causes and the faults. */
#include "firmware/console/parts.h"
#include "firmware/drivers/displays/simpbms_state.h"

static void say_status(struct console *console)
{
    const struct controller *controller = console->controller;
    const struct pack_report *report = &controller->decisions.report;
    const struct measurements *measurements = &controller->measurements;
    const enum simpbms_state state = simpbms_state_of(report->state);
    const int32_t series = controller->stored.cells_in_series;
    int32_t cells = 0;

    for (const struct module *module = measurements->modules;
         module < measurements->modules + measurements->module_count; module++)
        for (unsigned cell = 0; cell < module->cell_set.count; cell++)
            cells += known(module_cell_mv(module, cell));
    console_say(console, "\nBMS Status : %0 %s %0 (%s)\nModules: %0 Cells: %0 Strings: %0 Voltage: %3V ",
                state, simpbms_state_name(state), cells, choice_name(state_names, report->state),
                report->modules_online, cells, controller->stored.strings, report->voltage_mv);
    console_say(console, "Avg Cell Voltage: %3V Low Cell Voltage: %3V High Cell Voltage: %3V Avg Temp: %1C\n",
                known(series) ? scaled_down(report->voltage_mv, series) : UNKNOWN, report->cell_min_mv,
                report->cell_max_mv, report->temperature_dc);
}

static void say_module(struct console *console, unsigned index)
{
    const struct module *module = &console->controller->measurements.modules[index];
    const bool terminals = console->controller->stored.modules == MODULES_TESLA;
    int32_t sum_mv = module->cell_set.count ? 0 : UNKNOWN;

    for (unsigned cell = 0; cell < module->cell_set.count && known(sum_mv); cell++)
        sum_mv = known(module_cell_mv(module, cell)) ? sum_mv + module_cell_mv(module, cell) : UNKNOWN;
    console_say(console, "Module #%0 %2V", index + 1, scaled_down(sum_mv, 10));
    for (unsigned cell = 0; cell < module->cell_set.count; cell++)
        console_say(console, " Cell%0: %3V%s", cell + 1, module_cell_mv(module, cell),
                    module->bleeding >> cell & 1 ? "*" : "");
    for (unsigned sensor = 0; sensor < module->sensor_set.count; sensor++) {
        if (terminals)
            console_say(console, " %s Term Temp", sensor ? "Pos" : "Neg");
        else
            console_say(console, " Temp%0", sensor + 1);
        console_say(console, ": %1C", module_sensor_dc(module, sensor));
    }
    console_say(console, "\n");
}

static void say_current(struct console *console)
{
    const struct controller *controller = console->controller;
    const struct pack_report *report = &controller->decisions.report;

    setting_add_value(&console->out, SETTING(current_sensor), controller->stored.current_sensor);
    console_say(console, " %0mA %0%% SOC %0mAh\n", report->current_ma, scaled_down(report->soc_cpct, 100),
                report->remaining_mah);
    if (controller->configured && controller->effective.isolation_monitor)
        console_say(console, "Isolation: %0kOhm\n", report->isolation_kohm);
    if (!debug_on(console, DEBUG_CURRENT))
        return;

    const struct samples samples = reading_samples(&controller->measurements.current_ma);

    console_say(console, "Samples: %0 %0 %0mA Link: %3V\n", samples.low, samples.median, samples.high,
                report->link_mv);
    for (enum analog_input input = ANALOG_CURRENT_LOW; input <= ANALOG_CURRENT_HIGH; input++)
        if (controller->board->analog_inputs >> input & 1)
            console_say(console, "%s range pin: %3mV\n", input ? "High" : "Low", hal_analog_uv(input));
}

static void say_pins(struct console *console)
{
    const struct controller *controller = console->controller;

    if (debug_on(console, DEBUG_INPUTS)) {
        for (unsigned i = 0; i < controller->board->input_count; i++)
            console_say(console, "IN%0: %s ", i + 1, hal_inputs() >> i & 1 ? "ON" : "OFF");
        console_say(console, "\n");
    }
    if (debug_on(console, DEBUG_OUTPUTS) || debug_on(console, DEBUG_GAUGES)) {
        for (unsigned i = 0; i < controller->board->output_count; i++)
            console_say(console, "OUT%0: %0 ", i + 1, controller_output_level(controller, i));
        console_say(console, "\n");
    }
}

static void say_limits(struct console *console)
{
    const struct controller *controller = console->controller;
    const struct limits *limits = &controller->decisions.report.limits;

    console_say(console, "Charge Limit: %1A (%s) Discharge Limit: %1A (%s)\n",
                scaled_down(limits->charge_ma, 100), cause_name(limits->charge_cause),
                scaled_down(limits->discharge_ma, 100), cause_name(limits->discharge_cause));
    if (!controller->configured && controller->unconfigured_because.reason)
        say_refusal(console, "Not configured: ", controller->unconfigured_because);
}

/* The step is one more than the next fault to look at. */
bool faults_page(struct console *console, unsigned step)
{
    const struct controller *controller = console->controller;
    const struct pack_report *report = &controller->decisions.report;

    if (step == 0) {
        say_limits(console);
        return true;
    }

    unsigned id = step - 1;

    while (id < FAULT_COUNT && !(report->faults & FAULT_BIT(id)))
        id++;
    if (id == FAULT_COUNT)
        return false;
    console_say(console, "%s: %s", fault_table[id].reaction == REACT_WARN ? "Warning" : "Fault",
                fault_table[id].name);
    fault_add_place(&console->out, id, controller_fault_place(controller, id));
    console_say(console, report->latched & FAULT_BIT(id) ? " (needs a reset)\n" : "\n");
    console->step = id + 2;
    return true;
}

bool screen_page(struct console *console, unsigned step)
{
    const unsigned modules = console->controller->measurements.module_count;

    if (step == 0) {
        say_status(console);
    } else if (step <= modules) {
        say_module(console, step - 1);
    } else if (step == modules + 1) {
        say_current(console);
    } else {
        say_pins(console);
        console_show(console, faults_page);
    }
    return true;
}
