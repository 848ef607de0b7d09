#include "firmware/core/precharge.h"

/*
 * A link that will be charged within the time-out falls by over 10 % of what is left in each twentieth of it.
 * Half of that is asked for, so that a short is found long before the resistor overheats.
 */
#define CHECKS_PER_TIMEOUT 20
#define CHECK_MIN_MS 200
#define PROGRESS_PERCENT 5
/* Below this share of its peak the resistor runs cool and noise hides progress, so the time-out decides. */
#define WATCHED_PERCENT 25
#define SHORT_PERCENT 85
/* A decay takes as long to reach the geometric mean of its peak and its end as it takes after. */
#define EARLY_PER_LATE 2
/* A decay has at most seven half-lives, so one this long has two samples in its last. */
#define SLOW_DECAY_SAMPLES 20

bool precharge_can_verify(const struct settings *settings)
{
    /* The 123\SmartBMS reports its current once a second: precharge is over by then. */
    const bool fast_current =
        settings->current_sensor != CURRENT_NONE && settings->current_sensor != CURRENT_123SMARTBMS;

    return fast_current || settings->link_voltage != LINK_VOLTAGE_NONE ||
           settings->precharge_check == PRECHARGE_TIMER;
}

void precharge_start(struct precharge *precharge, const struct cycle *cycle)
{
    const struct summary *pack = cycle->pack;

    *precharge = (struct precharge){
        .zero_ma = pack->current_ma.median,
        .left_at_check = UNKNOWN,
        .link_was_low = pack->link_mv.median < pack->voltage_mv / 2,
    };
}

int32_t precharge_flow_ma(const struct precharge *precharge, int32_t current_ma)
{
    return known(current_ma) && known(precharge->zero_ma) ? abs32(current_ma - precharge->zero_ma) : 0;
}

void precharge_check_sign(const struct precharge *precharge, const struct cycle *cycle, bool *reversed)
{
    const int32_t current_ma = cycle->pack->current_ma.median;

    /* Only at a new peak, so that a charger which wakes as the link rises is not taken for the inrush. */
    if (precharge->link_was_low && precharge_flow_ma(precharge, current_ma) >
                                       max32(precharge->peak_ma, cycle->settings->precharge_proof_ma - 1))
        *reversed = current_ma > precharge->zero_ma;
}

static int32_t share(int32_t value, int32_t cpct)
{
    return (int32_t)((int64_t)value * cpct / 10000);
}

bool precharge_link_matches(const struct cycle *cycle)
{
    const struct summary *pack = cycle->pack;

    if (!known(pack->link_mv.median) || !known(pack->voltage_mv))
        return false;

    const int32_t gap_mv = share(pack->voltage_mv, cycle->settings->precharge_gap_cpct);

    return pack->link_mv.low >= pack->voltage_mv - gap_mv && pack->link_mv.high <= pack->voltage_mv + gap_mv;
}

static bool has_link_voltage(const struct settings *settings)
{
    return settings->link_voltage != LINK_VOLTAGE_NONE;
}

/* The current is the gap over the resistor, so its fall from the peak is the link's rise. */
static int32_t end_ma(const struct precharge *precharge, const struct settings *settings)
{
    return max32(share(precharge->peak_ma, settings->precharge_gap_cpct), settings->precharge_proof_ma / 2);
}

static int32_t highest_flow_ma(const struct precharge *precharge, const struct cycle *cycle)
{
    return max32(precharge_flow_ma(precharge, cycle->pack->current_ma.low),
                 precharge_flow_ma(precharge, cycle->pack->current_ma.high));
}

/* A small current sinks into the sensor's noise with much of the gap left. Its half-life tells the rest. */
static uint32_t decay_ms(const struct precharge *precharge, const struct settings *settings)
{
    const uint32_t gap_cpct = (uint32_t)settings->precharge_gap_cpct;
    uint32_t needed_ms = 0, left_cpct = 10000;

    for (; left_cpct / 2 > gap_cpct; left_cpct /= 2)
        needed_ms += precharge->half_life_ms;
    /* A straight line through the last half-life errs on the long side. */
    return needed_ms + precharge->half_life_ms * (left_cpct - gap_cpct) / (left_cpct / 2);
}

static bool charged(const struct precharge *precharge, const struct cycle *cycle)
{
    const struct settings *settings = cycle->settings;
    const int32_t flow_ma = highest_flow_ma(precharge, cycle);

    if (precharge->elapsed_ms < (uint32_t)settings->precharge_min_ms || flow_ma > settings->precharge_end_ma)
        return false;
    if (settings->precharge_check == PRECHARGE_TIMER)
        return true;
    if (has_link_voltage(settings))
        return precharge_link_matches(cycle);
    if (precharge->peak_ma < settings->precharge_proof_ma || flow_ma > end_ma(precharge, settings))
        return false;
    return share(precharge->peak_ma, settings->precharge_gap_cpct) == end_ma(precharge, settings) ||
           precharge->elapsed_ms >= decay_ms(precharge, settings);
}

static void count_sample(struct precharge *precharge, const struct cycle *cycle, int32_t flow_ma)
{
    const uint32_t taken_ms = cycle->measurements->current_ma.taken_ms;
    const int32_t end = end_ma(precharge, cycle->settings);

    if (taken_ms == precharge->sampled_ms)
        return;
    precharge->sampled_ms = taken_ms;
    if ((int64_t)flow_ma * flow_ma > (int64_t)precharge->peak_ma * end)
        precharge->early_samples++;
    else if (flow_ma > end)
        precharge->late_samples++;
    if (flow_ma > end)
        precharge->last_half_samples = flow_ma > 2 * end ? 0 : precharge->last_half_samples + 1;
}

/* A path that breaks also ends the current, but at a stroke, and leaves the link uncharged. */
static bool ended_abruptly(const struct precharge *precharge, const struct settings *settings)
{
    const bool broke_early = precharge->early_samples > EARLY_PER_LATE * (precharge->late_samples + 1);
    const bool broke_late = precharge->early_samples + precharge->late_samples > SLOW_DECAY_SAMPLES &&
                            precharge->last_half_samples < 2;

    return !has_link_voltage(settings) && settings->precharge_check == PRECHARGE_MEASURED &&
           (broke_early || broke_late);
}

static enum precharge_result check_progress(struct precharge *precharge, const struct cycle *cycle,
                                            int32_t left)
{
    const struct settings *settings = cycle->settings;
    const int32_t before = known(precharge->left_at_check) ? precharge->left_at_check : precharge->peak_left;
    const bool stalled = left > share(precharge->peak_left, WATCHED_PERCENT * 100) &&
                         left > share(before, (100 - PROGRESS_PERCENT) * 100);
    const bool nothing_flowed =
        known(precharge->zero_ma) && precharge->peak_ma < settings->precharge_proof_ma;

    precharge->left_at_check = left;
    precharge->since_check_ms = 0;
    if (precharge_link_matches(cycle))
        return PRECHARGE_WAIT;
    if (nothing_flowed && (stalled || !has_link_voltage(settings)))
        return settings->precharge_check == PRECHARGE_TIMER ? PRECHARGE_WAIT : PRECHARGE_OPEN;
    if (!stalled)
        return PRECHARGE_WAIT;
    /* With no current sensor an open path looks the same, and is given the more careful treatment. */
    return left > share(precharge->peak_left, SHORT_PERCENT * 100) ? PRECHARGE_SHORT : PRECHARGE_TIMEOUT;
}

enum precharge_result precharge_step(struct precharge *precharge, const struct cycle *cycle)
{
    const struct settings *settings = cycle->settings;
    const struct summary *pack = cycle->pack;
    const int32_t flow_ma = precharge_flow_ma(precharge, pack->current_ma.median);
    const int32_t left =
        known(pack->link_mv.median) ? abs32(pack->voltage_mv - pack->link_mv.median) : flow_ma;
    const int32_t check_ms = max32(settings->precharge_timeout_ms / CHECKS_PER_TIMEOUT, CHECK_MIN_MS);

    precharge->elapsed_ms += cycle->elapsed_ms;
    precharge->since_check_ms += cycle->elapsed_ms;
    precharge->peak_ma = max32(precharge->peak_ma, flow_ma);
    precharge->peak_left = max32(precharge->peak_left, left);
    if (highest_flow_ma(precharge, cycle) > precharge->peak_ma / 2)
        precharge->half_life_ms = precharge->elapsed_ms;
    count_sample(precharge, cycle, flow_ma);

    if (charged(precharge, cycle))
        return ended_abruptly(precharge, settings) ? PRECHARGE_OPEN : PRECHARGE_DONE;
    if (precharge->elapsed_ms >= (uint32_t)settings->precharge_timeout_ms)
        return PRECHARGE_TIMEOUT;
    if (precharge->since_check_ms < (uint32_t)check_ms)
        return PRECHARGE_WAIT;
    return check_progress(precharge, cycle, left);
}
