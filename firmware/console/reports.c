/* The command line's pages. */
#include "firmware/console/parts.h"

#include <string.h>

#define BAR_MAX 50

static void say_pack(struct console *console)
{
    const struct pack_report *report = &console->controller->decisions.report;
    const struct evcc_history *history = &console->history;

    console_say(console, "State: %s, up %0 s\nPack: %2V %0%% SOC %1C, %0 modules\n",
                choice_name(state_names, report->state), console->controller->clock.uptime_s,
                scaled_down(report->voltage_mv, 10), scaled_down(report->soc_cpct, 100),
                report->temperature_dc, report->modules_online);
    console_say(console, "Cells: %3V to %3V, %0 bleeding\nRecords: %3V to %3V, %1C\n12 V: %2V\nFaults now: ",
                report->cell_min_mv, report->cell_max_mv, report->cells_bleeding, history->cell_min_mv,
                history->cell_max_mv, history->hottest_dc, scaled_down(report->supply_mv, 10));
    evcc_add_letters(&console->out, history->active);
    console_say(console, ", since the start: ");
    evcc_add_letters(&console->out, history->sticky);
    console_say(console, "\n");
}

bool status_page(struct console *console, unsigned step)
{
    const unsigned letter = step - 1;

    if (step == 0)
        say_pack(console);
    else if (letter == EVCC_LETTERS)
        console_show(console, faults_page);
    else if (console->history.sticky >> letter & 1)
        console_say(console, "%c %s: last began %0 s ago\n", 'A' + letter, evcc_letter_name(letter),
                    console->controller->clock.uptime_s - console->history.last_s[letter]);
    return true;
}

/* A step for each cell. Bars span the lowest cell to the highest, at a millivolt a mark or more. */
bool graph_page(struct console *console, unsigned step)
{
    const struct controller *controller = console->controller;
    const struct pack_report *report = &controller->decisions.report;
    const unsigned index = step / MODULE_CELLS_MAX, cell = step % MODULE_CELLS_MAX;

    if (index >= controller->measurements.module_count)
        return false;

    const struct module *module = &controller->measurements.modules[index];

    if (cell >= module->cell_set.count)
        return true;

    const int32_t cell_mv = module_cell_mv(module, cell), low_mv = report->cell_min_mv;

    console_say(console, "%p.%p %3V ", index + 1, cell + 1, cell_mv);
    if (known(cell_mv) && known(low_mv))
        for (int32_t i =
                 interpolate(cell_mv, low_mv, 0, max32(report->cell_max_mv, low_mv + BAR_MAX), BAR_MAX);
             i >= 0; i--)
            console_say(console, "#");
    console_say(console, module->bleeding >> cell & 1 ? " *\n" : "\n");
    return true;
}

bool csv_page(struct console *console, unsigned step)
{
    const struct controller *controller = console->controller;

    if (step >= controller->measurements.module_count)
        return false;

    const struct module *module = &controller->measurements.modules[step];
    const int32_t uptime_ms = controller->clock.uptime_ms;

    /* In two parts, since the milliseconds of a month do not fit in one. */
    console_say(console, "%0,%0%0%p", step + 1, controller->clock.uptime_s, uptime_ms / 100, uptime_ms % 100);
    for (unsigned cell = 0; cell < module->cell_set.count; cell++)
        console_say(console, ",%3", module_cell_mv(module, cell));
    for (unsigned sensor = 0; sensor < module->sensor_set.count; sensor++)
        console_say(console, ",%1", module_sensor_dc(module, sensor));
    console_say(console, "\n");
    return true;
}

static bool contains(const char *key, const char *part)
{
    do
        if (strncmp(key, part, strlen(part)) == 0)
            return true;
    while (*key++);
    return false;
}

bool config_page(struct console *console, unsigned step)
{
    if (step == SETTING_COUNT)
        return false;

    const struct setting *setting = &setting_table[step];

    if (!contains(setting->key, console->filter))
        return true;
    say_setting(console, setting);
    console_say(console, ", default ");
    setting_add_value(&console->out, setting, setting->initial);
    say_allowed(console, setting);
    console_say(console, "\n");
    return true;
}
