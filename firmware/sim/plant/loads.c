/* The inverter, which stands for any load or solar charger that the limits govern, and the mains charger. */
#include <math.h>

#include "firmware/sim/plant/state.h"

static double lower(double a, double b)
{
    return a < b ? a : b;
}

static double not_negative(double value)
{
    return value > 0 ? value : 0;
}

void loads_start(struct plant *plant)
{
    const struct settings *settings = plant->world->settings;
    struct plant_keys *keys = &plant->keys;

    plant->inverter.lag_gain = keys->inverter_lag_ms ? 1 - exp(-1.0 / keys->inverter_lag_ms) : 1;
    if (!known(keys->inverter_follows))
        keys->inverter_follows = settings->inverter == INVERTER_NONE ? FOLLOWS_ENABLES : FOLLOWS_CAN;
    plant->charger_direct = settings->mode == MODE_EVCC ||
                            (settings->mode == MODE_EV && settings->charger_connection == CHARGER_DIRECT);
}

static void obey_next(struct plant_inverter *inverter)
{
    inverter->obeyed = inverter->told[inverter->head];
    inverter->head = (inverter->head + 1) % TOLD_MAX;
    inverter->count--;
}

void plant_inverter_tell(struct plant *plant, const struct inverter_limits *limits)
{
    struct plant_inverter *inverter = &plant->inverter;

    if (inverter->count == TOLD_MAX)
        obey_next(inverter);
    inverter->told[(inverter->head + inverter->count++) % TOLD_MAX] =
        (struct told_limits){ plant->steps + (uint64_t)plant->keys.inverter_delay_ms, *limits };
}

/* How much the limits on the bus allow in one direction: `sign` is 1 for charging, and -1. */
static double allowed_by_bus_a(const struct plant *plant, double sign)
{
    const struct told_limits *obeyed = &plant->inverter.obeyed;
    const double limit_a = sign > 0 ? obeyed->limits.charge_a : obeyed->limits.discharge_a;
    const double limit_v = sign > 0 ? obeyed->limits.charge_v : obeyed->limits.discharge_v;

    if (plant->steps - obeyed->step > (uint64_t)plant->keys.inverter_timeout_ms)
        return 0;
    if (isnan(limit_v))
        return limit_a;
    return lower(limit_a, not_negative(sign * ((limit_v - plant->emf_v) / plant->ohm - plant->charger_a)));
}

static bool enabled(const struct plant *plant, enum output_role role)
{
    const struct board_pins *pins = &plant->world->pins;

    return !(pins->outputs_wired & ROLE_BIT(role)) || pins->role_levels[role];
}

/* A leak defeats the current limit, and ends some way past the voltage limit. */
static double leak_a(const struct plant *plant)
{
    const double end_v = plant->inverter.obeyed.limits.charge_v + plant->keys.inverter_leak_over_mv * 0.001;
    const double whole_a = plant->keys.inverter_leak_ma * 0.001;

    if (plant->keys.inverter_follows == FOLLOWS_ENABLES || !(plant->inverter.obeyed.limits.charge_v > 0))
        return whole_a;
    return lower(whole_a, not_negative((end_v - plant->emf_v) / plant->ohm));
}

static double target_a(const struct plant *plant)
{
    const double wanted_a = plant->inverter.sun_a - plant->inverter.load_a, sign = wanted_a > 0 ? 1 : -1;
    double allowed_a = fabs(wanted_a);

    if (plant->inverter.ignores || wanted_a == 0)
        return wanted_a;
    if (plant->keys.inverter_follows != FOLLOWS_ENABLES)
        allowed_a = lower(allowed_a, allowed_by_bus_a(plant, sign));
    if (plant->keys.inverter_follows != FOLLOWS_CAN &&
        !enabled(plant, sign > 0 ? OUTPUT_CHARGE_ENABLE : OUTPUT_DISCHARGE_ENABLE))
        allowed_a = 0;
    if (sign > 0 && allowed_a < plant->keys.inverter_leak_ma * 0.001)
        return lower(wanted_a, leak_a(plant));
    return sign * allowed_a;
}

double loads_step_inverter(struct plant *plant)
{
    struct plant_inverter *inverter = &plant->inverter;

    while (inverter->count && inverter->told[inverter->head].step <= plant->steps)
        obey_next(inverter);
    if (!plant->circuit.main_path)
        return inverter->current_a = 0;
    inverter->current_a =
        settled(inverter->current_a + (target_a(plant) - inverter->current_a) * inverter->lag_gain);
    return inverter->current_a;
}

void plant_charger_drive(struct plant *plant, double current_a, double voltage_v)
{
    plant->charger_max_a = current_a;
    plant->charger_max_v = voltage_v;
}

double loads_step_charger(struct plant *plant)
{
    if (plant->charger_max_a <= 0 || !(plant->charger_direct || plant->circuit.main_path))
        return plant->charger_a = 0;
    plant->charger_a =
        lower(plant->charger_max_a,
              not_negative((plant->charger_max_v - plant->emf_v) / plant->ohm - plant->inverter.current_a));
    return plant->charger_a;
}

double plant_charger_a(const struct plant *plant)
{
    return plant->charger_a;
}

double plant_charger_v(const struct plant *plant)
{
    return plant->charger_direct ? plant_pack_v(plant) : plant_link_v(plant);
}
