#include "firmware/core/limits.h"

/* On a voltage taper a limit never rises slower than this share of the usual rate. */
#define SLOWEST_RISE_DIVISOR 50

static void lower(struct cap *cap, int32_t ma, uint8_t cause)
{
    if (known(ma) && ma < cap->ma)
        *cap = (struct cap){ ma, cause };
}

/* A fault is the better explanation of a zero, even where a taper has got there too. */
static void forbid(struct cap *cap, uint8_t cause)
{
    if (cause != NO_CAUSE)
        *cap = (struct cap){ 0, cause };
}

static void taper_by_temperature(struct cap *cap, const struct cycle *cycle, int32_t max_ma, int32_t min_dc,
                                 int32_t max_dc)
{
    const struct settings *settings = cycle->settings;
    const struct summary *pack = cycle->pack;

    if (!pack->sensors_whole)
        return;
    lower(cap, interpolate(pack->coldest.value, min_dc, 0, min_dc + settings->cold_taper_dc, max_ma),
          CAUSE_COLD);
    lower(cap, interpolate(pack->hottest.value, max_dc - settings->hot_taper_dc, max_ma, max_dc, 0),
          CAUSE_HOT);
}

/*
 * The voltage answers the current, seconds late, so a limit that chased its taper would hunt. There the rise
 * slows with the square of the distance left, which keeps small swings from growing whatever the lag.
 */
static int64_t rise_ua(const struct cycle *cycle, int32_t max_ma, int32_t distance_ma, bool on_voltage_taper)
{
    const int64_t usual_ua = (int64_t)max_ma * cycle->elapsed_ms / cycle->settings->limit_rise_s;

    if (!on_voltage_taper)
        return usual_ua + 1;
    return usual_ua * distance_ma / max_ma * distance_ma / max_ma + usual_ua / SLOWEST_RISE_DIVISOR + 1;
}

static void follow(struct direction *direction, const struct cycle *cycle, int32_t max_ma, struct cap cap,
                   struct cap voltage_cap)
{
    const bool on_voltage_taper = voltage_cap.ma < cap.ma;
    const struct cap target = on_voltage_taper ? voltage_cap : cap;
    const int64_t target_ua = (int64_t)target.ma * 1000;

    if (direction->started && direction->risen_ua < target_ua)
        direction->risen_ua += rise_ua(cycle, max_ma, target.ma - direction->limit.ma, on_voltage_taper);
    if (!direction->started || direction->risen_ua > target_ua)
        direction->risen_ua = target_ua;
    direction->started |= cycle->pack->complete;

    direction->untapered_ma = cap.ma;
    direction->limit.ma = (int32_t)(direction->risen_ua / 1000);
    direction->limit.cause =
        direction->limit.ma < target.ma && !on_voltage_taper ? CAUSE_RISING : target.cause;
}

static uint8_t blindness(const struct direction *direction, const struct cycle *cycle)
{
    if (cycle->pack->complete)
        return NO_CAUSE;
    return direction->started ? CAUSE_NO_READING : CAUSE_STARTING;
}

static void step_charge(struct limiter *limiter, const struct cycle *cycle, const struct charging *charging,
                        uint8_t fault)
{
    const struct settings *settings = cycle->settings;
    const int32_t max_ma = settings->charge_max_ma;
    struct cap cap = { max_ma, CAUSE_MAXIMUM };
    const struct cap voltage_cap = {
        interpolate(cycle->pack->cell_high.value, charging->target_mv - settings->charge_taper_mv, max_ma,
                    charging->target_mv, 0),
        charging->target_cause,
    };

    if (input_on(cycle, INPUT_ALTERNATE_CURRENT))
        lower(&cap, settings->charge_alternate_ma, CAUSE_ALTERNATE_CURRENT);
    /* Regenerative braking does not come through the cable. */
    if (settings->mode != MODE_EV || input_on(cycle, INPUT_AC_PRESENT))
        lower(&cap, cycle->measurements->mains_limit_ma, CAUSE_MAINS);
    lower(&cap, cycle->requests->charge_max_ma, CAUSE_REMOTE);
    taper_by_temperature(&cap, cycle, max_ma, settings->charge_temperature_min_dc,
                         min32(settings->charge_temperature_max_dc, settings->temperature_max_dc));
    if (charging->at_ceiling)
        forbid(&cap, CAUSE_SOC_CEILING);
    forbid(&cap, blindness(&limiter->charge, cycle));
    forbid(&cap, fault);
    follow(&limiter->charge, cycle, max_ma, cap, voltage_cap);
}

static void step_discharge(struct limiter *limiter, const struct cycle *cycle, uint8_t fault)
{
    const struct settings *settings = cycle->settings;
    const int32_t max_ma = settings->discharge_max_ma;
    const int32_t low_mv = cycle->pack->cell_low.value, floor_mv = settings->cell_discharge_mv;
    struct cap cap = { max_ma, CAUSE_MAXIMUM };
    const struct cap voltage_cap = {
        interpolate(low_mv, floor_mv, 0, floor_mv + settings->discharge_taper_mv, max_ma),
        CAUSE_CELL_LOW,
    };

    /* Not in a vehicle, where one sag under acceleration would strand it. */
    if (cycle->pack->cells_whole)
        limiter->empty = settings->mode == MODE_ESS &&
                         low_mv <= floor_mv + (limiter->empty ? settings->discharge_hysteresis_mv : 0);

    lower(&cap, cycle->requests->discharge_max_ma, CAUSE_REMOTE);
    taper_by_temperature(&cap, cycle, max_ma, settings->temperature_min_dc, settings->temperature_max_dc);
    if (limiter->empty)
        forbid(&cap, CAUSE_CELL_LOW);
    forbid(&cap, blindness(&limiter->discharge, cycle));
    forbid(&cap, fault);
    follow(&limiter->discharge, cycle, max_ma, cap, voltage_cap);
}

void limits_step(struct limiter *limiter, const struct cycle *cycle, const struct charging *charging,
                 const struct verdict *verdict)
{
    step_charge(limiter, cycle, charging, verdict->no_charge);
    step_discharge(limiter, cycle, verdict->no_discharge);
}

void limits_write(struct limits *limits, struct cap charge, struct cap discharge)
{
    limits->charge_ma = charge.ma;
    limits->charge_cause = charge.cause;
    limits->discharge_ma = discharge.ma;
    limits->discharge_cause = discharge.cause;
}
