/* SimpBMS's menus, with its keys. A row is labelled with the setting's key, as in the ini file. */
#include "firmware/console/parts.h"

/* clang-format off */
#define MENUS(X)                                                                                             \
    X(MENU_MAIN, "Setup")                                                                                    \
    X(MENU_BATTERY, "Battery Settings")                                                                      \
    X(MENU_ALARMS, "Alarm and Warning Settings")                                                             \
    X(MENU_CHARGING, "Charging Settings")                                                                    \
    X(MENU_CURRENT, "Current Sensor Calibration")                                                            \
    X(MENU_CONTACTORS, "Contactor and Gauge Settings")                                                       \
    X(MENU_IGNORE, "Ignore Value Settings")                                                                  \
    X(MENU_DEBUG, "Debug Settings")                                                                          \
    X(MENU_PACK, "Pack Setup")

/* The first five are in the order of enum debug. */
#define ACTIONS(X)                                                                                           \
    X(ACTION_CAN, "Can Debug")                                                                               \
    X(ACTION_CURRENT, "Current Debug")                                                                       \
    X(ACTION_OUTPUTS, "Output Check")                                                                        \
    X(ACTION_INPUTS, "Input Check")                                                                          \
    X(ACTION_GAUGES, "Gauge Debug")                                                                          \
    X(ACTION_ESS, "ESS mode")                                                                                \
    X(ACTION_RESET_FAULTS, "Reset Faults")                                                                   \
    X(ACTION_RESET_SOC, "Reset AH counter")                                                                  \
    X(ACTION_DEFAULTS, "Reset to Coded Settings")                                                            \
    X(ACTION_ZERO_CURRENT, "Calibrate sensor offset")                                                        \
    X(ACTION_COMMANDS, "Command Line, for every setting")                                                    \
    X(ACTION_RESTART, "Restart BMS")

enum menu { MENUS(CHOICE_ENUM) };
enum action { ACTIONS(CHOICE_ENUM) };

enum row_kind { ROW_SETTING, ROW_MENU, ROW_ACTION };

struct row {
    uint8_t menu;
    char key;
    uint8_t kind; /* enum row_kind */
    uint8_t item; /* an index in the settings table, an enum menu or an enum action */
};

#define EDIT(menu, key, member) { MENU_##menu, key, ROW_SETTING, SETTING_INDEX(member) }
#define OPEN(key, menu) { MENU_MAIN, key, ROW_MENU, MENU_##menu }
#define DO(menu, key, action) { MENU_##menu, key, ROW_ACTION, ACTION_##action }

static const struct row rows[] = {
    OPEN('p', PACK),
    OPEN('b', BATTERY),
    OPEN('a', ALARMS),
    OPEN('e', CHARGING),
    OPEN('c', CURRENT),
    OPEN('k', CONTACTORS),
    OPEN('i', IGNORE),
    OPEN('d', DEBUG),
    DO(MAIN, 'l', COMMANDS),
    DO(MAIN, 'f', RESET_FAULTS),
    DO(MAIN, 'R', RESTART),

    /* The mode comes last: with it the set is whole, and a stationary pack starts. */
    EDIT(PACK, '1', modules),
    EDIT(PACK, '2', module_count),
    EDIT(PACK, '3', cells_in_series),
    EDIT(PACK, '4', strings),
    EDIT(PACK, '5', capacity_mah),
    EDIT(PACK, '6', chemistry),
    EDIT(PACK, '7', current_sensor),
    EDIT(PACK, '8', mode),

    DO(BATTERY, 'r', RESET_SOC),
    DO(BATTERY, 'f', DEFAULTS),
    EDIT(BATTERY, '1', cell_overvoltage_mv),
    EDIT(BATTERY, '2', cell_undervoltage_mv),
    EDIT(BATTERY, '3', temperature_max_dc),
    EDIT(BATTERY, '4', temperature_min_dc),
    EDIT(BATTERY, '5', balance_min_mv),
    EDIT(BATTERY, '6', balance_gap_mv),
    EDIT(BATTERY, '7', capacity_mah),
    EDIT(BATTERY, '8', discharge_max_ma),
    EDIT(BATTERY, '9', cell_discharge_mv),
    EDIT(BATTERY, '0', strings),
    EDIT(BATTERY, 'a', cells_in_series),
    EDIT(BATTERY, 'b', ocv_mv[2]),
    EDIT(BATTERY, 'd', ocv_mv[10]),
    EDIT(BATTERY, 'g', cell_storage_mv),

    EDIT(ALARMS, '1', voltage_warning_mv),
    EDIT(ALARMS, '2', spread_warning_mv),
    EDIT(ALARMS, '3', temperature_warning_dc),
    EDIT(ALARMS, '4', trip_delay_ms),

    EDIT(CHARGING, '1', cell_charge_mv),
    EDIT(CHARGING, '2', charge_hysteresis_mv),
    EDIT(CHARGING, '3', charge_max_ma),
    EDIT(CHARGING, '4', charge_end_ma),
    EDIT(CHARGING, '5', charger),
    EDIT(CHARGING, '6', charger_period_ms),
    EDIT(CHARGING, '7', can_kbps[0]),
    EDIT(CHARGING, '8', charger_connection),

    DO(CURRENT, 'c', ZERO_CURRENT),
    EDIT(CURRENT, 's', current_sensor),
    EDIT(CURRENT, '1', current_invert),
    EDIT(CURRENT, '2', soc_method),
    EDIT(CURRENT, '3', current_multiplier_milli),
    EDIT(CURRENT, '4', current_uv_per_a[0]),
    EDIT(CURRENT, '5', current_uv_per_a[1]),

    EDIT(CONTACTORS, '1', precharge_min_ms),
    EDIT(CONTACTORS, '2', precharge_end_ma),
    EDIT(CONTACTORS, '3', contactor_hold_level),
    EDIT(CONTACTORS, '4', soc_gauge_levels[0]),
    EDIT(CONTACTORS, '5', soc_gauge_levels[4]),

    EDIT(IGNORE, '1', only_temperature_sensor),
    EDIT(IGNORE, '2', ignore_cells_below_mv),

    DO(DEBUG, '1', CAN),
    DO(DEBUG, '2', CURRENT),
    DO(DEBUG, '3', OUTPUTS),
    DO(DEBUG, '4', INPUTS),
    DO(DEBUG, '5', ESS),
    DO(DEBUG, '6', RESET_FAULTS),
    DO(DEBUG, '7', GAUGES),
};
/* clang-format on */

static const char menu_names[] = MENUS(CHOICE_NAME);

static void say_row(struct console *console, const struct row *row)
{
    console_say(console, "%c - ", row->key);
    if (row->kind == ROW_SETTING)
        say_setting(console, &setting_table[row->item]);
    else
        console_say(console,
                    choice_name(row->kind == ROW_MENU ? menu_names : ACTIONS(CHOICE_NAME), row->item));
    if (row->kind == ROW_ACTION && row->item <= ACTION_ESS)
        console_say(console, " :%0",
                    row->item == ACTION_ESS ? console->controller->stored.mode == MODE_ESS
                                            : debug_on(console, row->item));
    console_say(console, "\n");
}

/* The step is one more than the next row to look at. */
bool menu_page(struct console *console, unsigned step)
{
    if (step == 0) {
        console_say(console, "\n%s Menu\n", choice_name(menu_names, console->menu));
        if (console->menu == MENU_MAIN)
            console_say(console, "Firmware Version : packgate " PACKGATE_VERSION "\n");
        return true;
    }
    for (size_t i = step - 1; i < ARRAY_SIZE(rows); i++) {
        if (rows[i].menu == console->menu) {
            say_row(console, &rows[i]);
            console->step = (unsigned)i + 2;
            return true;
        }
    }
    console_say(console, console->menu == MENU_MAIN ? "q - exit menu\n" : "q - Go back to menu\n");
    return false;
}

static void edit(struct console *console, const struct setting *setting)
{
    const int32_t value = setting_get(&console->controller->stored, setting);

    /* With two choices, the key alone changes over. */
    if (setting->choices && setting->max == 1 && known(value)) {
        action_set(console, setting, choice_name(setting->choices, !value));
        return;
    }
    console->editing = console->touched = setting;
    console_say(console, setting->key);
    say_allowed(console, setting);
    console_say(console, ": ");
    console_ask(console, QUESTION_VALUE);
}

static void act(struct console *console, enum action action)
{
    switch (action) {
    case ACTION_OUTPUTS:
        output_check_toggle(console, false);
        break;
    case ACTION_ESS:
        action_set(console, SETTING(mode), console->controller->stored.mode == MODE_ESS ? "ev" : "ess");
        break;
    case ACTION_RESET_FAULTS:
        action_reset_faults(console);
        break;
    case ACTION_RESET_SOC:
        controller_reset_soc(console->controller);
        console_say(console, "SOC is taken from the voltage again\n");
        break;
    case ACTION_DEFAULTS:
        action_ask_defaults(console);
        break;
    case ACTION_ZERO_CURRENT:
        console_show(console, zero_current_page);
        break;
    case ACTION_COMMANDS:
        console->view = VIEW_COMMANDS;
        console_say(console, "Type help\n");
        break;
    case ACTION_RESTART:
        action_restart(console);
        break;
    default:
        console->debug ^= (uint8_t)(1U << action);
    }
}

static const struct row *find_row(uint8_t menu, char key)
{
    for (const struct row *row = rows; row < rows + ARRAY_SIZE(rows); row++)
        if (row->menu == menu && row->key == key)
            return row;
    return NULL;
}

void menu_key(struct console *console, char key)
{
    const struct row *row = find_row(console->menu, key);

    if (key <= ' ' || key > '~')
        return;
    console->touched = NULL;
    if (key == 'q') {
        if (console->menu == MENU_MAIN)
            console->view = VIEW_SCREEN;
        console->menu = MENU_MAIN;
    } else if (!row) {
        console_say(console, "This menu has no key %c\n", key);
        console->skipping = true;
    } else if (row->kind == ROW_MENU) {
        console->menu = row->item;
    } else if (row->kind == ROW_ACTION) {
        act(console, row->item);
    } else {
        edit(console, &setting_table[row->item]);
    }
    if (!console->question && !console->page)
        console_enter(console, console->view);
}
