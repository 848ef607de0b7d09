#include "tests/scenario/property/invent.h"

#include "common/chemistry.h"
#include "firmware/app/controller.h"
#include "firmware/sim/world/world.h"

#define ONE_OF(dice, ...)                                                                                    \
    ((const char *const[]){                                                                                  \
        __VA_ARGS__ })[between(dice, 0, (int32_t)ARRAY_SIZE(((const char *const[]){ __VA_ARGS__ })) - 1)]

struct dice {
    uint64_t state;
    struct settings settings;
    struct invention *invention;
    struct text text;
};

static int32_t between(struct dice *dice, int32_t low, int32_t high)
{
    return (int32_t)(low + (int64_t)(random_bits(&dice->state) % (uint64_t)((int64_t)high - low + 1)));
}

static bool one_in(struct dice *dice, int32_t count)
{
    return between(dice, 1, count) == 1;
}

static void say(struct dice *dice, const char *words)
{
    text_add(&dice->text, words);
}

/* A call for each number, because C leaves the order of a call's arguments open. */
static void say_number(struct dice *dice, const char *before, int32_t low, int32_t high)
{
    say(dice, before);
    text_add_fixed(&dice->text, between(dice, low, high), 0);
}

/* The limits, contactors and charging, but for the two that rewire the pack or waive an invariant. */
static const struct setting *any_tunable(struct dice *dice)
{
    for (;;) {
        const struct setting *setting = &setting_table[between(dice, 0, SETTING_COUNT - 1)];
        const bool tunable =
            (setting->id >= 20 && setting->id < 90) || (setting->id >= 140 && setting->id < 170);

        if (tunable && setting != SETTING(precharge_check) && setting != SETTING(disconnect) &&
            setting != SETTING(charger_connection))
            return setting;
    }
}

static int32_t any_value(struct dice *dice, const struct setting *setting)
{
    int32_t count = 1;

    if (setting->choices) {
        while (choice_name(setting->choices, count))
            count++;
        return between(dice, 0, count - 1);
    }
    if (one_in(dice, 4))
        return one_in(dice, 2) ? setting->min : setting->max;
    /* Wide ranges are used at their low end. */
    return setting->min + (between(dice, 0, setting->max - setting->min) >> between(dice, 0, 5));
}

static bool accepted(const struct settings *settings)
{
    struct settings effective;

    return !controller_check(&board_nucleo_f446, settings, &effective).reason;
}

static void try_setting(struct dice *dice, const struct setting *setting, int32_t value)
{
    struct settings changed = dice->settings;

    if (setting_put(&changed, setting, value) && accepted(&changed))
        dice->settings = changed;
}

static void invent_settings(struct dice *dice)
{
    static const int32_t sensors[] = { CURRENT_CAB300, CURRENT_CAB500, CURRENT_IVT_S, CURRENT_NONE };
    struct settings *settings = &dice->settings;

    settings_default(settings);
    settings->modules = MODULES_TESLA;
    settings->strings = one_in(dice, 8) ? 2 : 1;
    settings->cells_in_series = 6 * (one_in(dice, 40) ? between(dice, 3, 8) : between(dice, 1, 2));
    settings->module_count = settings->cells_in_series / 6 * settings->strings;
    settings->capacity_mah = between(dice, 10, 300) * 1000;
    settings->chemistry = between(dice, CHEMISTRY_NCA, CHEMISTRY_LFP);
    settings->mode = one_in(dice, 2) ? MODE_EV : MODE_ESS;
    settings->current_sensor = CURRENT_CAB300;
    settings->precharge_min_ms = between(dice, 100, 600);
    settings->precharge_pause_s = 1;
    settings->link_divider_centi = 7000;
    try_setting(dice, SETTING(current_sensor), sensors[between(dice, 0, ARRAY_SIZE(sensors) - 1)]);
    if (settings->current_sensor == CURRENT_NONE || one_in(dice, 4))
        try_setting(dice, SETTING(link_voltage), LINK_VOLTAGE_ANALOGUE);
    if (one_in(dice, 8))
        try_setting(dice, SETTING(disconnect), DISCONNECT_SHUNT_TRIP);
    if (one_in(dice, 4))
        try_setting(dice, SETTING(charger_connection), CHARGER_DIRECT);
    if (one_in(dice, 4) && settings->disconnect == DISCONNECT_CONTACTOR)
        try_setting(dice, SETTING(input_roles[1]), INPUT_POSITIVE_AUX);
    for (int32_t count = between(dice, 0, 8); count > 0; count--) {
        const struct setting *setting = any_tunable(dice);

        try_setting(dice, setting, any_value(dice, setting));
    }
}

static void write_ini(struct dice *dice)
{
    dice->text = text_in(dice->invention->ini, sizeof dice->invention->ini);
    say(dice, "[settings.main]\n");
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++) {
        if (setting_get(&dice->settings, setting) == setting->initial)
            continue;
        say(dice, setting->key);
        say(dice, " = ");
        setting_add_value(&dice->text, setting, setting_get(&dice->settings, setting));
        say(dice, "\n");
    }
    say_number(dice, "[sim]\nseed = ", 0, INT32_MAX);
    say_number(dice, "\nwrap_at_ms = ", 1, 6000);
    say_number(dice, "\nprecharge_ohm = ", dice->settings.cells_in_series / 2,
               2 * dice->settings.cells_in_series);
    say_number(dice, "\nlink_uf = ", 20000 / dice->settings.cells_in_series,
               100000 / dice->settings.cells_in_series);
    say_number(dice, "\ncontactor_close_ms = ", 5, 60);
    say_number(dice, "\ncontactor_open_ms = ", 2, 30);
    say_number(dice, "\ninverter_lag_ms = ", 0, 1000);
    say_number(dice, "\ncell_spread_mv = ", 0, 40);
    say(dice, "\n");
}

static void say_cell_trouble(struct dice *dice)
{
    const struct hard_limits *hard = &chemistry_of(dice->settings.chemistry)->hard;
    const char *how = ONE_OF(dice, " mv ", " mv ", " rest mv ", " wild mv ");

    say_number(dice, "cell ", 1, 6 * dice->settings.module_count);
    if (one_in(dice, 8))
        say(dice, ONE_OF(dice, " free", " wire open", " wire mv 1150"));
    else if (one_in(dice, 2))
        say_number(dice, how, hard->cell_max_mv - 150, hard->cell_max_mv + 300);
    else
        say_number(dice, how, one_in(dice, 4) ? 0 : hard->cell_min_mv - 200, hard->cell_min_mv + 700);
}

static void say_temperature_trouble(struct dice *dice)
{
    if (one_in(dice, 3)) {
        say_number(dice, "temperatures c ", -40, 80);
        return;
    }
    say_number(dice, "temperature ", 1, 2 * dice->settings.module_count);
    if (one_in(dice, 5))
        say(dice, ONE_OF(dice, " free", " open"));
    else
        say_number(dice, ONE_OF(dice, " c ", " c ", " wild c "), -45, 90);
}

static void say_change(struct dice *dice)
{
    struct invention *invention = dice->invention;
    const struct setting *setting = any_tunable(dice);
    const int32_t value = any_value(dice, setting);

    invention->changes[invention->change_count].setting = setting;
    invention->changes[invention->change_count++].value = value;
    say(dice, "set ");
    say(dice, setting->key);
    say(dice, " ");
    setting_add_value(&dice->text, setting, value);
}

static void say_event(struct dice *dice)
{
    const int32_t kind = between(dice, 0, 15);

    if (kind < 3) {
        say_cell_trouble(dice);
    } else if (kind < 5) {
        say_temperature_trouble(dice);
    } else if (kind == 5) {
        say_number(dice, "module ", 1, dice->settings.module_count);
        say(dice, ONE_OF(dice, " silent", " silent", " reset", " answers"));
    } else if (kind == 6) {
        say_number(dice, ONE_OF(dice, "current a ", "current a -", "sun a ", "load a "), 0, 200);
    } else if (kind == 7) {
        say(dice,
            ONE_OF(dice, "link short", "link open", "link normal", "link load ohm 20", "link load ohm 500"));
    } else if (kind == 8) {
        say(dice, ONE_OF(dice, "weld ", "jam ", "repair "));
        say(dice, ONE_OF(dice, "positive", "negative", "precharge"));
    } else if (kind < 11) {
        say(dice, ONE_OF(dice, "input key ", "input ac_present ", "input storage ", "input enable "));
        say(dice, ONE_OF(dice, "on", "off"));
    } else if (kind < 13) {
        say_change(dice);
    } else if (kind == 13) {
        say(dice, ONE_OF(dice, "power cycle", "power dip", "power on", "can1 broken", "can1 repaired"));
    } else if (kind == 14 && one_in(dice, 3)) {
        say_number(dice, "power off in write ", 1, 100);
    } else {
        say(dice, ONE_OF(dice, "reset faults", "reset faults", "remote stop", "remote start",
                         "inverter ignores", "current free"));
    }
}

static void write_scenario(struct dice *dice)
{
    struct invention *invention = dice->invention;
    const int32_t end_ms = one_in(dice, 50) ? 20000 : 3000;

    invention->end_ms = (uint32_t)end_ms;
    dice->text = text_in(invention->scenario, sizeof invention->scenario);
    say_number(dice, "0 cells soc ", 0, 100);
    say(dice, ONE_OF(dice, "\n0 input key on", "\n0 input key on", "\n0 input ac_present on"));
    say_number(dice, ONE_OF(dice, "\n0 sun a ", "\n0 load a "), 0, 60);
    for (int32_t count = between(dice, 1, end_ms > 3000 ? CHANGES_MAX : 5); count > 0; count--) {
        say_number(dice, "\n", one_in(dice, 2) ? 0 : 1300, end_ms - 300);
        say(dice, " ");
        say_event(dice);
    }
    say_number(dice, "\n", end_ms, end_ms);
    say(dice, " end\n");
}

void invent(uint64_t seed, struct invention *ret_invention)
{
    struct dice dice = { .state = seed, .invention = ret_invention };

    dice.state = random_bits(&dice.state);
    ret_invention->change_count = 0;
    invent_settings(&dice);
    write_ini(&dice);
    write_scenario(&dice);
}
