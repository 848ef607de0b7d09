#include "firmware/core/soc/voltage.h"

#include "firmware/core/soc/float_math.h"

/* Standard deviations: at the start, and of one sample. */
#define PAST_DEVIATION 0.012F
#define START_RIPPLE_V 0.04F
#define NOISE_V 0.002F
#define NOISE_SHARE 0.05F
#define NOISE_S 10.0F

#define REST_C 0.03F
#define PAST_REST_S 200.0F
#define PAST_WATCH_S 1800.0F
#define LOOK_AGAIN_S 150.0F
#define LOST_V 0.06F
#define LOST_S 30.0F
#define USUAL_SLOPE 1.0F /* volts from empty to full */

struct prediction {
    float gradient[X_COUNT];
    float surface_soc;
    float lag, polarisation_v;
};

/* A cell that is nearly full cannot have been discharging for long. */
static float reach(float charge)
{
    return 1.05F - decay(charge / 0.35F);
}

static float past_start_soc(const struct soc_filter *filter)
{
    return filter->kalman.x[X_SOC] - filter->past.charge_cs * HOURS_PER_SECOND;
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

void soc_voltage_read(struct soc_filter *filter, const struct soc_sample *sample)
{
    struct prediction prediction;

    predict(filter, sample->temperature_c, &prediction);
    read_voltage(filter, sample, &prediction);
}

/* No error of the model explains the gap: the cell was charged or drained unseen, or the guess is wrong. */
static bool contradicts(const struct soc_filter *filter, float gap_v, const struct prediction *prediction)
{
    return absolute(gap_v) > LOST_V + 2 * filter->stress_v + absolute(prediction->lag) * USUAL_SLOPE;
}

void soc_voltage_locate(struct soc_filter *filter, const struct soc_sample *sample)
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

void soc_voltage_watch_past(struct soc_filter *filter, float current_c, float elapsed_s)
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

/* A voltage on a plateau says only that the cell is somewhere on it. Within that, the count stands. */
static void mind_plateau(struct soc_filter *filter, float gap_v, struct prediction *prediction)
{
    struct kalman *kalman = &filter->kalman;
    const struct ocv *ocv = &filter->ocv;
    const float margin_v = 3 * ocv->error_v + filter->stress_v;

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
    if (!ocv_tells(ocv, filter->rested_v - gap_v))
        prediction->gradient[X_SOC] =
            absolute(gap_v) / (absolute(ocv_soc(ocv, filter->rested_v) - prediction->surface_soc) + 0.001F);
}

bool soc_voltage_observe(struct soc_filter *filter, const struct soc_sample *sample)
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
        return true;
    }
    mind_plateau(filter, gap_v, &prediction);

    const float surprise_v = gap_v - kalman->x[X_RIPPLE] - kalman->x[X_CURVE];

    smooth(&filter->surprise_v2, squared(limited(surprise_v, -0.2F, 0.2F)), sample->elapsed_s / RIPPLE_S);
    /* Samples that are close in time repeat one error, so each counts for less. */
    return kalman_measure(kalman, prediction.gradient, surprise_v,
                          variance * (1 + NOISE_S / limited(sample->elapsed_s, 0.01F, 1e6F)));
}
