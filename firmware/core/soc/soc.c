#include "firmware/core/soc/soc.h"

#include <string.h>

#include "firmware/core/soc/float_math.h"

#define WINDOW_MS 1000
#define ASLEEP_MS 2000          /* a longer step is a sleep, whose current nobody measured */
#define STORED_DEVIATION 0.015F /* at least: the last moments before a power cut were not stored */
#define LEAST_DEVIATION 0.01F   /* no voltage curve is better than this */
#define FULL_ERROR 0.01F
#define GAP_S 300.0F
#define GAP_LOAD_C 0.25F /* above this, cells differ more by resistance than by charge */
#define LOAD_S 60.0F
#define OPEN_C 0.01F
#define IDLE_C 0.002F

static float from_cpct(int32_t cpct)
{
    return (float)cpct / SOC_FULL_CPCT;
}

static int32_t to_cpct(float share)
{
    return rounded(limited(share, 0, 1) * SOC_FULL_CPCT);
}

struct refusal soc_check(const struct settings *settings)
{
    struct ocv ocv;

    return ocv_load(&ocv, settings);
}

static void restore(struct soc *soc, const struct soc_retained *retained)
{
    soc->energy.totals =
        (struct energy_totals){ max32(retained->charged_wh, 0), max32(retained->discharged_wh, 0),
                                max32(retained->charged_today_wh, 0),
                                max32(retained->discharged_today_wh, 0) };
    soc->energy.cycles_milli = max32(retained->cycles_milli, 0);
    soc->energy.day = retained->day;
    if (known(retained->soc_cpct))
        soc_filter_trust_guess(&soc->filter,
                               limited(from_cpct(retained->uncertainty_cpct), STORED_DEVIATION, 0.3F));
    if (retained->rated_mah != soc->rated_mah)
        return;
    if (known(retained->offset_ma))
        soc->filter.kalman.x[X_OFFSET] =
            limited((float)retained->offset_ma / (float)soc->rated_mah, -0.05F, 0.05F);
    if (known(retained->diffusion_milli))
        soc->filter.kalman.x[X_BRANCH + BRANCH_DIFFUSION] =
            limited(from_milli(retained->diffusion_milli), 0, 3);
    soc_health_start(&soc->health, &soc->filter, retained->soh_cpct);
}

void soc_start(struct soc *soc, const struct settings *settings, const struct soc_retained *retained)
{
    memset(soc, 0, sizeof *soc);
    soc->rated_mah = settings_pack_capacity_mah(settings);
    soc->soc_cpct = soc->uncertainty_cpct = soc->remaining_mah = soc->time_to_go_s = soc->soh_cpct = UNKNOWN;
    soc->energy.day = UNKNOWN;
    soc_filter_start(&soc->filter, settings, retained ? retained->soc_cpct : UNKNOWN);
    soc_health_start(&soc->health, &soc->filter, UNKNOWN);
    if (retained)
        restore(soc, retained);
}

/* On a plateau, a cell's voltage says nothing of its charge, and the gap stays as it was last seen. */
static void watch_gap(const struct soc_filter *filter, float *gap, int32_t above_mean_mv,
                      float time_constants)
{
    const float cell_v = filter->rested_v + from_milli(above_mean_mv), cell = ocv_soc(&filter->ocv, cell_v);
    const float mean = ocv_soc(&filter->ocv, filter->rested_v);

    if (!ocv_tells(&filter->ocv, cell_v))
        return;
    if (ocv_tells(&filter->ocv, filter->rested_v))
        smooth(gap, cell - mean, time_constants);
    else
        smooth(gap,
               limited(cell - filter->kalman.x[X_SOC], above_mean_mv < 0 ? -0.1F : 0,
                       above_mean_mv < 0 ? 0 : 0.1F),
               time_constants);
}

/* A cell this far from the rest is faulty or misread, and its voltage says nothing of the pack's charge. */
static bool voltages_tell(const struct cycle *cycle)
{
    const struct summary *pack = cycle->pack;
    const struct settings *settings = cycle->settings;
    const int32_t spread_mv = pack->cell_high.value > settings->cell_overvoltage_mv
                                  ? settings->spread_warning_mv
                                  : settings->spread_trip_mv;

    return known(pack->voltage_mv) && pack->cell_high.value <= pack->cell_low.value + spread_mv;
}

static void watch_gaps(struct soc *soc, const struct cycle *cycle, float time_constants)
{
    const struct summary *pack = cycle->pack;

    if (!voltages_tell(cycle))
        return;
    watch_gap(&soc->filter, &soc->low_gap, pack->cell_low.value - pack->cell_mean_mv, time_constants);
    watch_gap(&soc->filter, &soc->high_gap, pack->cell_high.value - pack->cell_mean_mv, time_constants);
}

static float charge_at(const struct soc *soc, int32_t cell_mv)
{
    return ocv_soc(&soc->filter.ocv, from_milli(cell_mv));
}

static void take_full(struct soc *soc, const struct cycle *cycle)
{
    watch_gaps(soc, cycle, 100);
    soc->top = charge_at(soc, cycle->settings->cell_charge_mv);
    if (!soc->from_voltage)
        soc_health_mark(&soc->health, &soc->filter, soc->top - soc->high_gap, FULL_ERROR);
    soc_filter_correct(&soc->filter, soc->top - soc->high_gap);
}

static void conclude(struct soc *soc, const struct settings *settings, float moved)
{
    const struct kalman *kalman = &soc->filter.kalman;
    const float low = limited(kalman->x[X_SOC] + soc->low_gap, 0, 1), high = kalman->x[X_SOC] + soc->high_gap;
    const float floor = charge_at(soc, settings->cell_discharge_mv);

    /* Charge past full raises the top, so that the first Ah out still shows. Discharge lowers it again. */
    soc->top = limited(soc->top + limited(moved / 8, -1, 0),
                       limited(high, charge_at(soc, settings->cell_charge_mv), 1), 1);

    const float usable = limited(low + soc->top - high, 0.02F, 1);

    soc->soc_cpct = to_cpct(low / usable);
    soc->uncertainty_cpct = to_cpct(limited(kalman_deviation(kalman, X_SOC), LEAST_DEVIATION, 1) / usable);
    soc->remaining_mah = rounded(low * (float)soc->rated_mah / kalman->x[X_GAIN]);
    if (soc->load_c < -IDLE_C)
        soc->time_to_go_s =
            rounded(limited(low - floor, 0, 1) * SECONDS_PER_HOUR / (kalman->x[X_GAIN] * -soc->load_c));
}

static void count(struct soc *soc, const struct settings *settings, const struct soc_sample *sample)
{
    const float rated_ah = from_milli(soc->rated_mah), hours = sample->elapsed_s * HOURS_PER_SECOND;
    const float offset_c = soc->filter.kalman.x[X_OFFSET];
    /* An offset that is still in doubt would invent energy. */
    const bool sure = absolute(offset_c) > 2 * kalman_deviation(&soc->filter.kalman, X_OFFSET);
    const float current_c = sample->current_a / rated_ah - (sure ? offset_c : 0);

    smooth(&soc->load_c, current_c, sample->elapsed_s / LOAD_S);
    energy_add(&soc->energy, current_c * hours * rated_ah * sample->cell_v * (float)settings->cells_in_series,
               current_c * hours);
}

static struct soc_sample sample_of(const struct soc_window *window, const struct cycle *cycle)
{
    const int32_t temperature_dc = cycle->pack->temperature_dc;

    return (struct soc_sample){
        .elapsed_s = from_milli(window->length_ms),
        .cell_v = from_milli((int32_t)divide_rounded(window->pack_mv_ms, max32(window->voltage_ms, 1))) /
                  (float)cycle->settings->cells_in_series,
        .current_a = from_milli((int32_t)divide_rounded(window->charge_ma_ms, max32(window->current_ms, 1))),
        .temperature_c = known(temperature_dc) ? (float)temperature_dc / 10 : 20,
    };
}

/* False if there was nothing to go by. */
static bool estimate(struct soc *soc, const struct cycle *cycle)
{
    const struct soc_window *window = &soc->window;
    const bool has_current = 2 * window->current_ms > window->length_ms;
    const bool counts = has_current && cycle->settings->soc_method == SOC_MODEL &&
                        (window->voltage_ms || soc->filter.started);
    struct soc_sample sample = sample_of(window, cycle);

    /* A controller usually starts with its contactors open. */
    if (!soc->filter.started && absolute(sample.current_a) < OPEN_C * from_milli(soc->rated_mah))
        soc_filter_assume_rested(&soc->filter);
    if (has_current)
        count(soc, cycle->settings, &sample);
    else
        soc->load_c = 0;
    if (!counts || !window->voltage_ms || soc->asleep_s > 0)
        soc_health_interrupt(&soc->health);
    if (counts) {
        if (soc->asleep_s > 0)
            soc_filter_skip(&soc->filter, soc->asleep_s);
        soc->sample = sample;
        soc->observe_due = soc_filter_count(&soc->filter, cycle->settings, &sample);
        soc_health_step(&soc->health, &soc->filter, sample.current_a / from_milli(soc->rated_mah),
                        sample.elapsed_s);
    } else if (window->voltage_ms) {
        sample.elapsed_s += soc->asleep_s;
        soc_filter_follow_voltage(&soc->filter, cycle->settings, &sample);
    } else {
        soc->asleep_s += sample.elapsed_s;
        return false;
    }
    soc->asleep_s = 0;
    return true;
}

static void close_window(struct soc *soc, const struct cycle *cycle, bool full)
{
    const bool first = !soc->filter.started;
    const float before = soc->filter.kalman.x[X_SOC];

    soc->soc_cpct = soc->uncertainty_cpct = soc->remaining_mah = soc->time_to_go_s = UNKNOWN;
    if (estimate(soc, cycle)) {
        if (absolute(soc->filter.model.branch_c[BRANCH_MEDIUM]) < GAP_LOAD_C)
            watch_gaps(soc, cycle, first ? 100 : from_milli(soc->window.length_ms) / GAP_S);
        if (full)
            take_full(soc, cycle);
        conclude(soc, cycle->settings, soc->filter.kalman.x[X_SOC] - before);
    }
    if (soc->health.measured)
        soc->soh_cpct = to_cpct(soc->health.share);
    soc->window = (struct soc_window){ 0 };
}

void soc_step(struct soc *soc, const struct cycle *cycle, bool full)
{
    const struct summary *pack = cycle->pack;
    struct soc_window *window = &soc->window;
    const bool newly_full = full && !soc->was_full;
    int32_t step_ms = (int32_t)cycle->elapsed_ms;

    /* A cycle after the count, so that no one cycle has to do it all. */
    if (soc->observe_due)
        soc_filter_observe(&soc->filter, &soc->sample);
    soc->observe_due = false;
    if (cycle->elapsed_ms > ASLEEP_MS) {
        soc->asleep_s += (float)cycle->elapsed_ms / 1000;
        *window = (struct soc_window){ 0 };
        step_ms = CYCLE_MS;
    }
    window->length_ms += step_ms;
    if (known(pack->current_ma.median)) {
        window->current_ms += step_ms;
        window->charge_ma_ms += (int64_t)pack->current_ma.median * step_ms;
    }
    if (voltages_tell(cycle)) {
        window->voltage_ms += step_ms;
        window->pack_mv_ms += (int64_t)pack->voltage_mv * step_ms;
    }
    if (cycle->requests->reset_soc) {
        soc_filter_forget(&soc->filter);
        soc->top = 0;
    }
    soc->was_full = full;
    soc->from_voltage = !known(pack->current_ma.median) || cycle->settings->soc_method == SOC_VOLTAGE;
    soc->knows_day = known(cycle->requests->local_day);
    energy_set_day(&soc->energy, cycle->requests->local_day);
    resistance_step(&soc->resistance, cycle);

    const bool waiting = !soc->filter.started || soc->asleep_s > 0;

    if (window->length_ms >= WINDOW_MS || newly_full || (waiting && window->voltage_ms))
        close_window(soc, cycle, newly_full);
}

void soc_report(const struct soc *soc, const struct settings *settings, struct pack_report *report)
{
    const bool counted = settings->current_sensor != CURRENT_NONE, named = soc->resistance.weakest_uohm;

    report->soc_cpct = soc->soc_cpct;
    report->soh_cpct = soc->soh_cpct;
    report->soc_uncertainty_cpct = soc->uncertainty_cpct;
    report->soc_from_voltage = soc->from_voltage;
    report->capacity_mah = soc->rated_mah;
    report->remaining_mah = soc->remaining_mah;
    report->time_to_go_s = soc->time_to_go_s;
    report->cycles = counted ? soc->energy.cycles_milli / 1000 : UNKNOWN;
    report->energy = soc->energy.totals;
    if (!counted)
        report->energy.charged_wh = report->energy.discharged_wh = UNKNOWN;
    if (!counted || !soc->knows_day)
        report->energy.charged_today_wh = report->energy.discharged_today_wh = UNKNOWN;
    report->weakest_cell_uohm = named ? soc->resistance.weakest_uohm : UNKNOWN;
    report->weakest_cell_place = named ? soc->resistance.weakest_place : PLACE_NONE;
}

void soc_retain(const struct soc *soc, struct soc_retained *ret_retained)
{
    const struct kalman *kalman = &soc->filter.kalman;
    const struct energy_totals *totals = &soc->energy.totals;

    *ret_retained = (struct soc_retained){
        .soc_cpct = soc->filter.started || soc->filter.guessed ? to_cpct(kalman->x[X_SOC]) : UNKNOWN,
        .uncertainty_cpct = to_cpct(kalman_deviation(kalman, X_SOC)),
        .rated_mah = soc->rated_mah,
        .soh_cpct = soc->health.measured ? rounded(soc->health.share * SOC_FULL_CPCT) : UNKNOWN,
        .diffusion_milli = rounded(kalman->x[X_BRANCH + BRANCH_DIFFUSION] * 1000),
        .offset_ma = rounded(kalman->x[X_OFFSET] * (float)soc->rated_mah),
        .cycles_milli = soc->energy.cycles_milli,
        .charged_wh = totals->charged_wh,
        .discharged_wh = totals->discharged_wh,
        .day = soc->energy.day,
        .charged_today_wh = totals->charged_today_wh,
        .discharged_today_wh = totals->discharged_today_wh,
    };
}

int32_t soc_cell_uohm(const struct soc *soc, unsigned module, unsigned cell)
{
    const uint16_t uohm =
        module < MODULES_MAX && cell < MODULE_CELLS_MAX ? soc->resistance.cells[module][cell].uohm : 0;

    return uohm ? uohm : UNKNOWN;
}
