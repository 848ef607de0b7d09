#include "firmware/core/charging.h"

/* A charger's own voltmeter stops it up to this far short of the target. */
#define NEAR_TARGET_MV 15
/* The taper leaves almost no current here, so the cell is at its target whoever limits. */
#define AT_TARGET_MV 3
/* A charger that goes this far past the target is not listening, and is switched off. */
#define CUT_OFF_MV 15
#define CEILING_HYSTERESIS_CPCT 200
#define HOUR_MS (60 * 60 * 1000)

/* Every inverter protocol carries the voltage limit in these steps. */
#define LIMIT_STEP_MV 100
#define LIMIT_RISE_MS 10000

static bool in_storage(const struct cycle *cycle)
{
    return input_on(cycle, INPUT_STORAGE) || cycle->requests->storage;
}

static int32_t end_mv(const struct cycle *cycle)
{
    return in_storage(cycle) ? cycle->settings->cell_storage_mv : cycle->settings->cell_charge_mv;
}

/* A small current means "full" only if the cells chose it: not the cold, a remote limit or our own taper. */
static bool at_tail(const struct cycle *cycle, const struct limits *last)
{
    const int32_t current_ma = cycle->pack->current_ma.median;
    const int32_t short_mv = end_mv(cycle) - cycle->pack->cell_high.value;
    const bool limit_has_room = last->charge_ma > max32(current_ma, 0) / 4 * 5;
    const bool held_by_target = last->charge_cause == CAUSE_CELL_HIGH ||
                                last->charge_cause == CAUSE_STORAGE || last->charge_cause == CAUSE_MAXIMUM;

    return known(current_ma) && current_ma <= cycle->settings->charge_end_ma && held_by_target &&
           short_mv <= (limit_has_room ? NEAR_TARGET_MV : AT_TARGET_MV);
}

static bool cells_level(const struct cycle *cycle)
{
    const struct summary *pack = cycle->pack;

    return !cycle->settings->balancing || !cycle->measurements->timing.can_bleed ||
           pack->cell_high.value <=
               max32(pack->cell_low.value + cycle->settings->balance_gap_mv, cycle->settings->balance_min_mv);
}

static void step_absorption(struct charging *charging, const struct cycle *cycle, const struct limits *last)
{
    const struct settings *settings = cycle->settings;
    const bool lasting = time_while(&charging->tail_ms, at_tail(cycle, last), cycle) >=
                         (uint32_t)settings->charge_end_s * 1000;

    if (lasting && !charging->tail_seen) {
        charging->tail_seen = true;
        charging->proved_full = !in_storage(cycle);
    }
    if (cycle->pack->cell_high.value >= end_mv(cycle) - NEAR_TARGET_MV)
        charging->absorption_ms += cycle->elapsed_ms;
    if ((charging->tail_seen && cells_level(cycle)) ||
        charging->absorption_ms >= (uint32_t)settings->absorption_max_min * 60 * 1000)
        charging->phase = PHASE_FLOAT;
}

static void step_phase(struct charging *charging, const struct cycle *cycle, const struct limits *last)
{
    const struct settings *settings = cycle->settings;
    const int32_t high_mv = cycle->pack->cell_high.value, target_mv = end_mv(cycle);

    if (high_mv > target_mv + min32(CUT_OFF_MV, (settings->cell_overvoltage_mv - target_mv) / 2)) {
        charging->phase = PHASE_FLOAT;
    } else if (high_mv < target_mv - max32(settings->charge_hysteresis_mv, 2 * NEAR_TARGET_MV)) {
        charging->phase = PHASE_BULK;
    } else if (charging->phase == PHASE_ABSORPTION) {
        step_absorption(charging, cycle, last);
    } else if (charging->phase == PHASE_BULK && high_mv >= target_mv - NEAR_TARGET_MV) {
        charging->phase = PHASE_ABSORPTION;
        charging->tail_seen = false;
        charging->tail_ms = charging->absorption_ms = 0;
    }
}

static void step_ceiling(struct charging *charging, const struct cycle *cycle)
{
    const struct settings *settings = cycle->settings;
    const bool full_due =
        settings->full_charge_days > 0 && charging->since_full_h >= settings->full_charge_days * 24;
    int32_t ceiling_cpct = full_due ? 10000 : settings->soc_ceiling_cpct;

    if (known(cycle->requests->soc_ceiling_cpct))
        ceiling_cpct = min32(ceiling_cpct, cycle->requests->soc_ceiling_cpct);
    charging->at_ceiling =
        ceiling_cpct < 10000 &&
        cycle->soc_cpct >= ceiling_cpct - (charging->at_ceiling ? CEILING_HYSTERESIS_CPCT : 0);

    if (time_while(&charging->since_full_ms, true, cycle) >= HOUR_MS) {
        charging->since_full_ms -= HOUR_MS;
        charging->since_full_h++;
    }
    /* Any charge to the top will do. A charger that can never prove "full" must not lift the ceiling for
     * good. */
    if (charging->phase == PHASE_FLOAT && !in_storage(cycle) &&
        cycle->pack->cell_high.value >= settings->cell_charge_mv - NEAR_TARGET_MV)
        charging->since_full_h = 0;
}

void charging_step(struct charging *charging, const struct cycle *cycle, const struct limits *last)
{
    charging->proved_full = false;
    if (cycle->pack->cells_whole)
        step_phase(charging, cycle, last);
    step_ceiling(charging, cycle);

    const bool floating = charging->phase == PHASE_FLOAT;

    charging->target_mv = floating ? min32(end_mv(cycle), cycle->settings->cell_float_mv) : end_mv(cycle);
    if (in_storage(cycle))
        charging->target_cause = CAUSE_STORAGE;
    else
        charging->target_cause = floating ? CAUSE_FULL : CAUSE_CELL_HIGH;
}

uint8_t charging_done(const struct charging *charging)
{
    if (charging->at_ceiling)
        return CAUSE_SOC_CEILING;
    return charging->phase == PHASE_FLOAT ? charging->target_cause : NO_CAUSE;
}

/*
 * Inverters leak at a current limit of zero, so the voltage limit must stop them too. It stays within a step
 * of the pack's voltage, because a lower one makes some of them discharge the pack.
 */
static int32_t wanted_limit_mv(const struct charging *charging, const struct cycle *cycle, bool blocked)
{
    const struct summary *pack = cycle->pack;
    const int32_t series = cycle->settings->cells_in_series;
    const int32_t usual_mv = series * charging->target_mv;

    if (!pack->cells_whole)
        return blocked && charging->limit_mv > 0 ? min32(charging->limit_mv, usual_mv) : usual_mv;

    const int32_t room_mv = charging->target_mv - pack->cell_high.value;

    if (room_mv < -AT_TARGET_MV)
        return min32(usual_mv, pack->voltage_mv);
    if (blocked)
        return min32(usual_mv, pack->voltage_mv + LIMIT_STEP_MV / 2);
    /* The spare step leaves the regulating to the current limit, which is much finer. */
    if (room_mv < cycle->settings->charge_taper_mv)
        return min32(usual_mv, pack->voltage_mv + series * max32(room_mv, 0) + LIMIT_STEP_MV);
    return usual_mv;
}

int32_t charging_limit_mv(struct charging *charging, const struct cycle *cycle, bool blocked)
{
    const int32_t wanted_mv = wanted_limit_mv(charging, cycle, blocked) / LIMIT_STEP_MV * LIMIT_STEP_MV;
    const bool too_low = wanted_mv > charging->limit_mv;

    /* While blocked it follows the pack up at once, or it would drain a pack that recovers from a load. */
    if (time_while(&charging->limit_low_ms, too_low, cycle) >= LIMIT_RISE_MS || !too_low || blocked ||
        charging->limit_mv == 0) {
        charging->limit_mv = wanted_mv;
        charging->limit_low_ms = 0;
    }
    return charging->limit_mv;
}
