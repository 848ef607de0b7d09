#include "firmware/core/soc/resistance.h"

#define STEADY_MIN_MS 2000
#define STEADY_SCANS 4
#define REFRESH_MS 2000
#define PAIR_MS 20000 /* any longer, and the charge moves the voltage as much as the resistance does */
#define LEAST_STEP_MV 6
#define STEPS_AVERAGED 16
#define STEPS_TO_NAME 3

static void learn(uint16_t *uohm, int32_t step_mv, int32_t step_ma, int32_t steps)
{
    const int32_t sample_uohm = clamp32((int64_t)step_mv * 1000000 / step_ma, 1, UINT16_MAX);

    *uohm = (uint16_t)(*uohm ? *uohm + divide_rounded(sample_uohm - *uohm, steps) : sample_uohm);
}

/* Notes each cell's voltage. With a step of one string's current, first learns from the last note. */
static void scan(struct resistance *resistance, const struct measurements *measurements, int32_t step_ma)
{
    resistance->weakest_uohm = 0;
    for (unsigned m = 0; m < measurements->module_count; m++) {
        const struct module *module = &measurements->modules[m];

        for (unsigned c = 0; c < module->cell_set.count; c++) {
            /* A bleeder's current drops voltage in the sense wires that it shares with its neighbours. */
            const int32_t cell_mv = module->bleeding ? 0 : max32(module_cell_mv(module, c), 0);
            uint16_t *before_mv = &resistance->cells[m][c].before_mv, *uohm = &resistance->cells[m][c].uohm;

            if (step_ma && cell_mv && *before_mv)
                learn(uohm, cell_mv - *before_mv, step_ma, resistance->steps);
            *before_mv = (uint16_t)cell_mv;
            if (*uohm > resistance->weakest_uohm && resistance->steps >= STEPS_TO_NAME) {
                resistance->weakest_uohm = *uohm;
                resistance->weakest_place = place_of(m, c);
            }
        }
    }
}

void resistance_step(struct resistance *resistance, const struct cycle *cycle)
{
    const int32_t current_ma = cycle->pack->current_ma.median, mean_mv = cycle->pack->cell_mean_mv;
    const int32_t capacity_mah = settings_pack_capacity_mah(cycle->settings);
    const bool usable = known(current_ma) && known(mean_mv);
    const bool steady =
        usable && abs32(current_ma - resistance->steady_ma) <= capacity_mah / 100 + abs32(current_ma) / 32;
    const uint32_t age_ms = time_while(&resistance->before_age_ms, true, cycle);

    if (usable && !steady)
        resistance->steady_ma = current_ma;
    if (time_while(&resistance->steady_ms, steady, cycle) < STEADY_MIN_MS ||
        resistance->steady_ms < STEADY_SCANS * cycle->measurements->timing.period_ms || age_ms < REFRESH_MS)
        return;

    const int32_t step_ma = current_ma - resistance->before_ma,
                  step_mv = mean_mv - resistance->before_mean_mv;
    const bool paired = resistance->has_before && age_ms <= PAIR_MS && abs32(step_ma) >= capacity_mah / 12 &&
                        (step_ma < 0 ? -step_mv : step_mv) >= LEAST_STEP_MV;

    if (paired && resistance->steps < STEPS_AVERAGED)
        resistance->steps++;
    scan(resistance, cycle->measurements, paired ? step_ma / cycle->settings->strings : 0);
    resistance->before_ma = current_ma;
    resistance->before_mean_mv = mean_mv;
    resistance->before_age_ms = 0;
    resistance->has_before = true;
}
