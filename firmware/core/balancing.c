#include "firmware/core/balancing.h"

#include <string.h>

/* Three undisturbed samples fill a channel, and one more may have been under way. */
#define RESTING_SAMPLES 4
#define REST_MIN_MS 500
#define DROP_MAX_MV 100
#define STEADY_MV 10

static void stop(struct balancer *balancer, struct decisions *decisions)
{
    memset(decisions->bleed, 0, sizeof decisions->bleed);
    balancer->cells_bleeding = 0;
    balancer->phase_ms = 0;
}

static bool settled(const struct balancer *balancer, const struct module_timing *timing)
{
    return balancer->phase_ms >= timing->settle_ms + RESTING_SAMPLES * timing->period_ms;
}

static bool still(const struct extreme *cell)
{
    return abs32(cell->latest - cell->value) + abs32(cell->value - cell->agreed) <= STEADY_MV;
}

/* A step of the load reaches the modules' medians at different times, and looks like imbalance meanwhile. */
static bool comparable(const struct summary *pack)
{
    return still(&pack->cell_high) && still(&pack->cell_low);
}

static void choose(struct balancer *balancer, const struct cycle *cycle, struct balance_rule rule,
                   struct decisions *decisions)
{
    const int32_t floor_mv = max32(rule.min_mv, cycle->pack->cell_low.value + rule.gap_mv);

    if (cycle->pack->cell_high.value <= floor_mv)
        return;
    *balancer = (struct balancer){
        .top_place = cycle->pack->cell_high.place,
        .top_mv = cycle->pack->cell_high.value,
        .lead_mv = cycle->pack->cell_high.value - cycle->pack->cell_mean_mv,
        .drop_mv = UNKNOWN,
    };
    decisions->bleed_floor_mv = floor_mv;
    for (unsigned index = 0; index < cycle->measurements->module_count; index++) {
        const struct module *module = &cycle->measurements->modules[index];

        for (unsigned cell = 0; cell < module->cell_set.count; cell++) {
            if (module_cell_mv(module, cell) > floor_mv) {
                decisions->bleed[index] |= (uint16_t)(1U << cell);
                balancer->cells_bleeding++;
            }
        }
    }
}

void balancing_step(struct balancer *balancer, const struct cycle *cycle, struct balance_rule rule,
                    struct decisions *decisions)
{
    const struct settings *settings = cycle->settings;
    const struct module_timing *timing = &cycle->measurements->timing;
    const bool allowed = rule.allowed && settings->balancing && timing->can_bleed && cycle->pack->complete &&
                         cycle->pack->hottest.value < settings->charge_temperature_max_dc;
    /* From the first whole readings, because that cycle is busy enough with starting the state of charge. */
    const uint32_t phase_ms = time_while(&balancer->phase_ms, cycle->pack->complete, cycle);

    if (balancer->cells_bleeding == 0) {
        decisions->bleed_floor_mv = UNKNOWN;
        if (allowed && phase_ms >= REST_MIN_MS && settled(balancer, timing) && comparable(cycle->pack))
            choose(balancer, cycle, rule, decisions);
    } else if (!allowed || phase_ms >= (uint32_t)settings->balance_burst_s * 1000) {
        decisions->bleed_floor_mv = UNKNOWN;
        stop(balancer, decisions);
    }
}

static void follow_top_cell(struct balancer *balancer, const struct measurements *measurements,
                            int32_t mean_mv)
{
    const int32_t reading_mv = module_cell_mv(&measurements->modules[place_module(balancer->top_place)],
                                              place_position(balancer->top_place));

    /* Against the mean, which moves with the load and not with the drops: what one cell loses, its neighbours
     * gain. */
    if (!known(balancer->drop_mv))
        balancer->drop_mv = clamp32((int64_t)balancer->lead_mv + mean_mv - reading_mv, 0, DROP_MAX_MV);
    /* Drivers switch a resistor off for a moment to rearm its timer. No cell gains on the rest that fast. */
    if (reading_mv - mean_mv <= balancer->lead_mv - balancer->drop_mv / 2)
        balancer->lead_mv = reading_mv - mean_mv + balancer->drop_mv;
    balancer->top_mv = mean_mv + balancer->lead_mv;
}

void balancing_correct(struct balancer *balancer, const struct measurements *measurements,
                       struct summary *pack)
{
    /* While the readings are on their way down or back up, the last estimate stands. */
    const bool steady = settled(balancer, &measurements->timing);

    if (!pack->cells_whole || (steady && balancer->cells_bleeding == 0))
        balancer->top_place = PLACE_NONE;
    if (balancer->top_place == PLACE_NONE)
        return;
    if (steady && comparable(pack))
        follow_top_cell(balancer, measurements, pack->cell_mean_mv);
    if (balancer->top_mv > pack->cell_high.value) {
        pack->cell_high.value = balancer->top_mv;
        pack->cell_high.place = balancer->top_place;
    }
}
