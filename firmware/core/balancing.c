#include "firmware/core/balancing.h"

#include <string.h>

/* Three undisturbed samples fill a channel, and one more may have been under way. */
#define RESTING_SAMPLES 4
#define REST_MIN_MS 500

static void stop(struct balancer *balancer, struct decisions *decisions)
{
    if (balancer->cells_bleeding > 0)
        memset(decisions->bleed, 0, sizeof decisions->bleed);
    decisions->bleed_floor_mv = UNKNOWN;
    *balancer = (struct balancer){ 0 };
}

static void choose(struct balancer *balancer, const struct cycle *cycle, struct balance_rule rule,
                   struct decisions *decisions)
{
    const int32_t floor_mv = max32(rule.min_mv, cycle->pack->cell_low.value + rule.gap_mv);

    balancer->phase_ms = 0;
    if (cycle->pack->cell_high.value <= floor_mv)
        return;
    decisions->bleed_floor_mv = floor_mv;
    for (unsigned index = 0; index < cycle->measurements->module_count; index++) {
        for (unsigned cell = 0; cell < MODULE_CELLS_MAX; cell++) {
            if (module_cell_mv(&cycle->measurements->modules[index], cell) > floor_mv) {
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
    const uint32_t phase_ms = time_while(&balancer->phase_ms, true, cycle);

    if (!allowed || (balancer->cells_bleeding > 0 && phase_ms >= (uint32_t)settings->balance_burst_s * 1000))
        stop(balancer, decisions);
    else if (balancer->cells_bleeding == 0 && phase_ms >= REST_MIN_MS &&
             phase_ms >= timing->settle_ms + RESTING_SAMPLES * timing->period_ms)
        choose(balancer, cycle, rule, decisions);
}
