#include "firmware/core/soc_filter.h"

#include "firmware/core/soc_math.h"

_Static_assert(X_COUNT == KALMAN_STATES, "the filter's size");

/* Standard deviations at the start. */
#define SOC_DEVIATION 0.3F
#define OFFSET_DEVIATION_C 0.006F
#define GAIN_DEVIATION 0.03F
#define BRANCH_DEVIATION 0.7F
#define DIFFUSION_DEVIATION 0.4F
#define PAST_DEVIATION 0.012F
#define START_RIPPLE_V 0.04F

/* Random walks: deviations after an hour, or after a whole capacity has passed. */
#define SOC_WALK_PER_HOUR 0.0005F
#define SOC_WALK_PER_CHARGE 0.003F
#define KNEE_WALK_PER_CHARGE 0.1F
#define OFFSET_WALK_PER_HOUR_C 0.0001F
#define GAIN_WALK_PER_CHARGE 0.003F
#define BRANCH_WALK_PER_CHARGE 1.0F
#define DIFFUSION_WALK_PER_CHARGE 0.3F

/* The model's errors, and for how much time or charge each keeps its sign. */
#define LAG_DEVIATION 0.4F
#define LAG_CHARGE 2.0F
#define RIPPLE_SHARE 0.08F
#define RIPPLE_S 100.0F
#define CURVE_HOURS 6.0F
#define CURVE_CHARGE 0.15F
#define NOISE_V 0.002F
#define NOISE_SHARE 0.05F
#define NOISE_S 10.0F

#define REST_C 0.03F
#define PAST_REST_S 200.0F
#define PAST_WATCH_S 1800.0F
#define FIRST_SAMPLE_S 5.0F /* how long its current is taken to have flowed */
#define LOOK_AGAIN_S 150.0F
#define LOST_V 0.06F
#define USUAL_SLOPE 1.0F
#define LOST_S 30.0F
#define FOLLOW_S 60.0F
#define SKIPPED_LOAD_C 0.005F

struct prediction {
    float gradient[X_COUNT];
    float surface_soc;
    float lag, polarisation_v;
};

static void unlearn(struct soc_filter *filter, float soc)
{
    static const struct {
        float value, deviation;
    } priors[X_COUNT] = {
        [X_SOC] = { 0, SOC_DEVIATION },
        [X_OFFSET] = { 0, OFFSET_DEVIATION_C },
        [X_GAIN] = { 1, GAIN_DEVIATION },
        [X_BRANCH + BRANCH_OHMIC] = { 1, BRANCH_DEVIATION },
        [X_BRANCH + BRANCH_TRANSFER] = { 1, BRANCH_DEVIATION },
        [X_BRANCH + BRANCH_FAST] = { 1, BRANCH_DEVIATION },
        [X_BRANCH + BRANCH_MEDIUM] = { 1, BRANCH_DEVIATION },
        [X_BRANCH + BRANCH_DIFFUSION] = { 1, DIFFUSION_DEVIATION },
        [X_PAST] = { 0, 1 },
        [X_LAG] = { 0, LAG_DEVIATION },
    };

    for (unsigned i = 0; i < X_COUNT; i++)
        kalman_set(&filter->kalman, i, priors[i].value,
                   i == X_CURVE ? filter->ocv.error_v : priors[i].deviation);
    /* An offset that was learned in haste would go unchecked for days on a plateau. */
    if (filter->has_plateau)
        kalman_set(&filter->kalman, X_OFFSET, 0, OFFSET_DEVIATION_C / 4);
    filter->kalman.x[X_SOC] = limited(soc, 0, 1);
    filter->uncounted = 0;
}

void soc_filter_start(struct soc_filter *filter, const struct settings *settings, int32_t guess_cpct)
{
    *filter = (struct soc_filter){ .guessed = known(guess_cpct), .past.weight = 1, .model.past_share = 1 };
    ocv_load(&filter->ocv, settings);
    filter->has_plateau = !ocv_is_steep(&filter->ocv, 0.5F);
    unlearn(filter, (float)guess_cpct / SOC_FULL_CPCT);
}

void soc_filter_assume_rested(struct soc_filter *filter)
{
    filter->past.weight = 0;
}

void soc_filter_trust_guess(struct soc_filter *filter, float deviation)
{
    filter->kalman.covariance[X_SOC][X_SOC] = squared(deviation);
    filter->stored = true;
}

void soc_filter_forget(struct soc_filter *filter)
{
    filter->guessed = filter->started = false;
}

/* A cell that is nearly full cannot have been discharging for long. */
static float reach(float charge)
{
    return 1.05F - decay(charge / 0.35F);
}

static float past_start_soc(const struct soc_filter *filter)
{
    return filter->kalman.x[X_SOC] - filter->past.charge_cs / SECONDS_PER_HOUR;
}

static void predict(const struct soc_filter *filter, float temperature_c, struct prediction *ret)
{
    const float *x = filter->kalman.x;
    const float cold = cell_model_cold_factor(BRANCH_DIFFUSION, temperature_c);
    const float diffusion = x[X_BRANCH + BRANCH_DIFFUSION];
    const float past = cold * PAST_DEVIATION * reach(1 - past_start_soc(filter)) * filter->model.past_share;
    const float modelled = cold * cell_model_lag(&filter->model);
    const float usual_lag = modelled * (1 + x[X_LAG]) + past * x[X_PAST];
    const float span = limited(1.5F * kalman_deviation(&filter->kalman, X_SOC), 0.015F, 0.2F);

    *ret = (struct prediction){ .lag = diffusion * usual_lag };
    ret->surface_soc = x[X_SOC] + ret->lag;
    for (unsigned i = 0; i < BRANCH_COUNT; i++) {
        ret->gradient[X_BRANCH + i] = cell_model_branch_v(&filter->model, i, temperature_c);
        ret->polarisation_v += ret->gradient[X_BRANCH + i] * x[X_BRANCH + i];
    }

    const float slope = ocv_slope(&filter->ocv, ret->surface_soc, span);

    ret->gradient[X_SOC] = slope;
    ret->gradient[X_BRANCH + BRANCH_DIFFUSION] += slope * usual_lag;
    ret->gradient[X_PAST] = slope * diffusion * past;
    ret->gradient[X_LAG] = slope * diffusion * modelled;
    ret->gradient[X_RIPPLE] = ret->gradient[X_CURVE] = 1;
}

/* Notes what this sample says by itself, and returns how far its resting voltage is above the expected. */
static float read_voltage(struct soc_filter *filter, const struct soc_sample *sample,
                          const struct prediction *prediction)
{
    const float rested_v = sample->cell_v - prediction->polarisation_v;
    const float error_v = filter->ocv.error_v + filter->stress_v / 4;
    const float low = ocv_soc(&filter->ocv, rested_v - error_v),
                high = ocv_soc(&filter->ocv, rested_v + error_v);

    filter->voltage_soc = limited(ocv_soc(&filter->ocv, rested_v) - prediction->lag, 0, 1);
    filter->voltage_error = (high - low) / 2 + absolute(prediction->lag) * LAG_DEVIATION;
    filter->rested_v = rested_v;
    return rested_v - ocv_volts(&filter->ocv, prediction->surface_soc);
}

/* No error of the model explains the gap: the cell was charged or drained unseen, or the guess is wrong. */
static bool contradicts(const struct soc_filter *filter, float gap_v, const struct prediction *prediction)
{
    return absolute(gap_v) > LOST_V + 2 * filter->stress_v + absolute(prediction->lag) * USUAL_SLOPE;
}

static void locate(struct soc_filter *filter, const struct soc_sample *sample)
{
    struct kalman *kalman = &filter->kalman;
    struct prediction prediction;

    predict(filter, sample->temperature_c, &prediction);
    filter->stress_v = absolute(prediction.polarisation_v);

    const float gap_v = read_voltage(filter, sample, &prediction);

    /* A stored value outweighs a voltage that may still be settling. A mere guess does not. */
    if (!filter->guessed || (filter->stored ? contradicts(filter, gap_v, &prediction)
                                            : absolute(gap_v) > 2 * filter->ocv.error_v))
        kalman_set(kalman, X_SOC, filter->voltage_soc, SOC_DEVIATION);
    kalman_set(kalman, X_RIPPLE, 0,
               START_RIPPLE_V * reach(1 - filter->voltage_soc) *
                   cell_model_cold_factor(BRANCH_DIFFUSION, sample->temperature_c));
    filter->lost_s = 0;
    filter->started = true;
}

/*
 * A first sample under load is read with resistances that are only typical, and can land on the wrong part of
 * the curve, where the filter grows sure of itself. Once they are learned, it looks again.
 */
static void look_again(struct soc_filter *filter)
{
    struct kalman *kalman = &filter->kalman;

    if (filter->stored || filter->past.weight < 0.5F || past_start_soc(filter) > 0.95F)
        return;
    kalman_set(kalman, X_SOC, kalman->x[X_SOC], SOC_DEVIATION);
    kalman_set(kalman, X_BRANCH + BRANCH_DIFFUSION, 1, DIFFUSION_DEVIATION);
    kalman_set(kalman, X_PAST, filter->past.assumed, 1);
    kalman_set(kalman, X_CURVE, 0, filter->ocv.error_v);
    filter->guessed = true;
    filter->started = false;
}

static void watch_past(struct soc_filter *filter, float current_c, float elapsed_s)
{
    if (filter->past.time_s >= PAST_WATCH_S)
        return;
    if (filter->past.time_s == 0 && absolute(current_c) < REST_C) {
        smooth(&filter->past.weight, 0, elapsed_s / PAST_REST_S);
        return;
    }
    if (filter->past.time_s < LOOK_AGAIN_S && filter->past.time_s + elapsed_s >= LOOK_AGAIN_S)
        look_again(filter);
    filter->past.time_s += elapsed_s;
    filter->past.charge_cs += current_c * elapsed_s;

    const float mean_c = filter->past.charge_cs / (filter->past.time_s + 30),
                start_soc = past_start_soc(filter);
    const float lag =
        filter->past.weight * cell_model_settled_lag(mean_c) * reach(mean_c < 0 ? 1 - start_soc : start_soc);
    const float assumed = limited(lag / (PAST_DEVIATION * reach(1 - start_soc)), -4, 4);

    /* As if this had been the prior from the start. */
    kalman_shift(&filter->kalman, X_PAST, assumed - filter->past.assumed);
    filter->past.assumed = assumed;
}

static void walk(struct kalman *kalman, unsigned state, float deviation, float amount)
{
    kalman->covariance[state][state] += squared(deviation) * amount;
}

static void advance(struct soc_filter *filter, float current_c, float elapsed_s)
{
    struct kalman *kalman = &filter->kalman;
    const float hours = elapsed_s / SECONDS_PER_HOUR, before = kalman->x[X_SOC];

    cell_model_step(&filter->model, current_c, elapsed_s);
    filter->uncounted += kalman->x[X_GAIN] * current_c * hours;
    kalman->x[X_SOC] += filter->uncounted;
    filter->uncounted -= kalman->x[X_SOC] - before;
    kalman_couple(kalman, X_SOC, X_GAIN, current_c * hours);

    const float moved = absolute(filter->model.branch_c[BRANCH_DIFFUSION]) * hours;

    walk(kalman, X_SOC, SOC_WALK_PER_HOUR, hours);
    /* The knees of a flat curve vary in shape, which must not be learned as an offset and counted for days.
     */
    walk(kalman, X_SOC,
         filter->has_plateau && !filter->on_plateau ? KNEE_WALK_PER_CHARGE : SOC_WALK_PER_CHARGE, moved);
    walk(kalman, X_OFFSET, OFFSET_WALK_PER_HOUR_C, hours);
    walk(kalman, X_GAIN, GAIN_WALK_PER_CHARGE, moved);
    for (unsigned i = X_BRANCH; i < X_BRANCH + BRANCH_COUNT; i++)
        if (kalman->covariance[i][i] < squared(BRANCH_DEVIATION))
            walk(kalman, i,
                 i == X_BRANCH + BRANCH_DIFFUSION ? DIFFUSION_WALK_PER_CHARGE : BRANCH_WALK_PER_CHARGE,
                 moved);
    kalman_fade(kalman, X_LAG, LAG_DEVIATION, moved / LAG_CHARGE);
    kalman_fade(kalman, X_RIPPLE, RIPPLE_SHARE * filter->stress_v, elapsed_s / RIPPLE_S);
    kalman_fade(kalman, X_CURVE, filter->ocv.error_v, hours / CURVE_HOURS + moved / CURVE_CHARGE);
}

static void keep_possible(struct kalman *kalman)
{
    float *x = kalman->x;

    /* A count that runs past either end was too fast, which says something of the offset and the gain. */
    kalman_shift(kalman, X_SOC, (limited(x[X_SOC], 0, 1) - x[X_SOC]) / kalman->covariance[X_SOC][X_SOC]);
    x[X_SOC] = limited(x[X_SOC], 0, 1);
    x[X_OFFSET] = limited(x[X_OFFSET], -0.05F, 0.05F);
    x[X_GAIN] = limited(x[X_GAIN], 0.7F, 3);
    x[X_PAST] = limited(x[X_PAST], -10, 10);
    x[X_LAG] = limited(x[X_LAG], -1, 3);
    for (unsigned i = X_BRANCH; i < X_BRANCH + BRANCH_COUNT; i++)
        x[i] = limited(x[i], i == X_BRANCH + BRANCH_DIFFUSION ? 0 : -2, 20);
}

/* A voltage on a plateau says only that the cell is somewhere on it. Within that, the count stands. */
static void mind_plateau(struct soc_filter *filter, float gap_v, struct prediction *prediction)
{
    struct kalman *kalman = &filter->kalman;
    const struct ocv *ocv = &filter->ocv;
    const float margin_v = 3 * ocv->error_v + filter->stress_v;
    const float measured_soc = ocv_soc(ocv, filter->rested_v);
    const bool was_on_plateau = filter->on_plateau;

    filter->on_plateau = !ocv_tells(ocv, filter->rested_v);
    if (filter->on_plateau) {
        const float surface_soc = limited(prediction->surface_soc, ocv_soc(ocv, filter->rested_v - margin_v),
                                          ocv_soc(ocv, filter->rested_v + margin_v));

        kalman->x[X_SOC] += surface_soc - prediction->surface_soc;
        prediction->gradient[X_SOC] = prediction->gradient[X_PAST] = prediction->gradient[X_LAG] = 0;
        return;
    }
    /* The curve's error was learned as if the count were right, and would now vouch for it. */
    if (was_on_plateau)
        kalman_set(kalman, X_CURVE, 0, ocv->error_v);
    if (!ocv_is_steep(ocv, prediction->surface_soc))
        prediction->gradient[X_SOC] =
            absolute(gap_v) / (absolute(measured_soc - prediction->surface_soc) + 0.001F);
}

static void observe(struct soc_filter *filter, const struct soc_sample *sample)
{
    struct kalman *kalman = &filter->kalman;
    struct prediction prediction;

    predict(filter, sample->temperature_c, &prediction);
    smooth(&filter->stress_v, absolute(prediction.polarisation_v), sample->elapsed_s / RIPPLE_S);

    const float gap_v = read_voltage(filter, sample, &prediction);

    const float variance =
        squared(NOISE_V) + squared(NOISE_SHARE * prediction.polarisation_v) + filter->surprise_v2;

    filter->lost_s = contradicts(filter, gap_v, &prediction)
                         ? filter->lost_s + limited(sample->elapsed_s, 0, LOST_S / 3)
                         : 0;
    if (filter->lost_s >= LOST_S) {
        kalman_set(kalman, X_SOC, filter->voltage_soc, SOC_DEVIATION);
        filter->lost_s = 0;
        return;
    }
    mind_plateau(filter, gap_v, &prediction);

    const float surprise_v = gap_v - kalman->x[X_RIPPLE] - kalman->x[X_CURVE];

    /* Samples that are close in time repeat one error, so each counts for less. */
    if (!kalman_measure(kalman, prediction.gradient, surprise_v,
                        variance * (1 + NOISE_S / limited(sample->elapsed_s, 0.01F, 1e6F))))
        unlearn(filter, filter->voltage_soc);
    smooth(&filter->surprise_v2, squared(limited(surprise_v, -0.2F, 0.2F)), sample->elapsed_s / RIPPLE_S);
}

static float current_c_of(const struct soc_filter *filter, const struct settings *settings,
                          const struct soc_sample *sample)
{
    return limited(sample->current_a / from_milli(settings_pack_capacity_mah(settings)), -100, 100) -
           filter->kalman.x[X_OFFSET];
}

void soc_filter_step(struct soc_filter *filter, const struct settings *settings,
                     const struct soc_sample *sample)
{
    const float current_c = current_c_of(filter, settings, sample);
    const float elapsed_s = limited(sample->elapsed_s, 0, 1e7F);

    if (filter->started) {
        advance(filter, current_c, elapsed_s);
        kalman_couple(&filter->kalman, X_SOC, X_OFFSET,
                      -filter->kalman.x[X_GAIN] * elapsed_s / SECONDS_PER_HOUR);
        if (filter->kalman.covariance[X_SOC][X_SOC] > 1)
            kalman_set(&filter->kalman, X_SOC, limited(filter->kalman.x[X_SOC], 0, 1), SOC_DEVIATION);
        watch_past(filter, current_c, elapsed_s);
    } else {
        cell_model_step(&filter->model, current_c, FIRST_SAMPLE_S);
    }
    if (!filter->started)
        locate(filter, sample);
    else if (sample->cell_v > 1 && sample->cell_v < 5)
        observe(filter, sample);
    keep_possible(&filter->kalman);
}

void soc_filter_follow_voltage(struct soc_filter *filter, const struct settings *settings,
                               const struct soc_sample *sample)
{
    const float current_c = current_c_of(filter, settings, sample);
    struct prediction prediction;

    cell_model_step(&filter->model, current_c, sample->elapsed_s);
    if (!filter->started)
        locate(filter, sample);
    predict(filter, sample->temperature_c, &prediction);
    read_voltage(filter, sample, &prediction);

    /* Where the voltage says little, the last count is worth keeping for longer. */
    const float error = limited(2 * filter->voltage_error, 0.05F, SOC_DEVIATION);
    const float time_constants =
        sample->elapsed_s / (filter->voltage_error > 0.1F ? 60 * FOLLOW_S : FOLLOW_S);
    float soc = filter->kalman.x[X_SOC], deviation = kalman_deviation(&filter->kalman, X_SOC);

    smooth(&soc, filter->voltage_soc, time_constants);
    smooth(&deviation, error, time_constants);
    kalman_set(&filter->kalman, X_SOC, soc, deviation);
}

void soc_filter_skip(struct soc_filter *filter, float elapsed_s)
{
    advance(filter, 0, elapsed_s);
    walk(&filter->kalman, X_SOC, limited(SKIPPED_LOAD_C * elapsed_s / SECONDS_PER_HOUR, 0, SOC_DEVIATION), 1);
}

void soc_filter_correct(struct soc_filter *filter, float soc)
{
    static const float gradient[X_COUNT] = { [X_SOC] = 1 };
    struct kalman *kalman = &filter->kalman;

    /* The first lets the offset and gain learn from the miss; the second makes the proof stand. */
    kalman_measure(kalman, gradient, soc - kalman->x[X_SOC], squared(0.005F));
    kalman->x[X_SOC] = soc;
    keep_possible(kalman);
}

int32_t soc_filter_cpct(const struct soc_filter *filter)
{
    return filter->started ? rounded(filter->kalman.x[X_SOC] * SOC_FULL_CPCT) : UNKNOWN;
}
