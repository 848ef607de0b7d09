#include "firmware/core/soc/filter.h"

#include "firmware/core/soc/float_math.h"
#include "firmware/core/soc/voltage.h"

_Static_assert(X_COUNT == KALMAN_STATES, "the filter's size");

/* Standard deviations at the start. */
#define OFFSET_DEVIATION_C 0.006F
#define GAIN_DEVIATION 0.03F
#define BRANCH_DEVIATION 0.7F

/* Random walks: deviations after an hour, or after a whole capacity has passed. */
#define SOC_WALK_PER_HOUR 0.0005F
#define SOC_WALK_PER_CHARGE 0.003F
#define KNEE_WALK_PER_CHARGE 0.1F
#define OFFSET_WALK_PER_HOUR_C 0.0001F
#define GAIN_WALK_PER_CHARGE 0.003F
#define BRANCH_WALK_PER_CHARGE 1.0F
#define DIFFUSION_WALK_PER_CHARGE 0.3F

/* The model's errors, and for how much time or charge each keeps its sign. */
#define LAG_CHARGE 2.0F
#define RIPPLE_SHARE 0.08F
#define CURVE_HOURS 6.0F
#define CURVE_CHARGE 0.15F

#define FIRST_SAMPLE_S 5.0F /* how long its current is taken to have flowed */
#define FOLLOW_S 60.0F
#define SKIPPED_LOAD_C 0.005F

static const struct {
    float value, deviation; /* with nothing learned */
    float low, high;
} states[X_COUNT] = {
    [X_SOC] = { 0, SOC_DEVIATION, 0, 1 },
    [X_OFFSET] = { 0, OFFSET_DEVIATION_C, -0.05F, 0.05F },
    [X_GAIN] = { 1, GAIN_DEVIATION, 0.7F, 3 },
    [X_BRANCH + BRANCH_OHMIC] = { 1, BRANCH_DEVIATION, -2, 20 },
    [X_BRANCH + BRANCH_TRANSFER] = { 1, BRANCH_DEVIATION, -2, 20 },
    [X_BRANCH + BRANCH_FAST] = { 1, BRANCH_DEVIATION, -2, 20 },
    [X_BRANCH + BRANCH_MEDIUM] = { 1, BRANCH_DEVIATION, -2, 20 },
    [X_BRANCH + BRANCH_DIFFUSION] = { 1, DIFFUSION_DEVIATION, 0, 20 },
    [X_PAST] = { 0, 1, -10, 10 },
    [X_LAG] = { 0, LAG_DEVIATION, -1, 3 },
    [X_RIPPLE] = { 0, 0, -1, 1 },
    [X_CURVE] = { 0, 0, -1, 1 },
};

static void unlearn(struct soc_filter *filter, float soc)
{
    for (unsigned i = 0; i < X_COUNT; i++)
        kalman_set(&filter->kalman, i, states[i].value,
                   i == X_CURVE ? filter->ocv.error_v : states[i].deviation);
    /* An offset that was learned in haste would go unchecked for days on a plateau. */
    if (filter->ocv.has_plateau)
        kalman_set(&filter->kalman, X_OFFSET, 0, OFFSET_DEVIATION_C / 4);
    filter->kalman.x[X_SOC] = limited(soc, 0, 1);
    filter->uncounted = 0;
}

void soc_filter_start(struct soc_filter *filter, const struct settings *settings, int32_t guess_cpct)
{
    *filter = (struct soc_filter){ .guessed = known(guess_cpct), .past.weight = 1, .model.past_share = 1 };
    ocv_load(&filter->ocv, settings);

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

__attribute__((noinline)) static void walk(struct kalman *kalman, unsigned state, float deviation,
                                           float amount)
{
    kalman->covariance[state][state] += squared(deviation) * amount;
}

static void advance(struct soc_filter *filter, float current_c, float elapsed_s)
{
    struct kalman *kalman = &filter->kalman;
    const float hours = elapsed_s * HOURS_PER_SECOND, before = kalman->x[X_SOC];

    cell_model_step(&filter->model, current_c, elapsed_s);
    filter->uncounted += kalman->x[X_GAIN] * current_c * hours;
    kalman->x[X_SOC] += filter->uncounted;
    filter->uncounted -= kalman->x[X_SOC] - before;
    kalman_couple(kalman, X_SOC, X_GAIN, current_c * hours);

    const float moved = absolute(filter->model.branch_c[BRANCH_DIFFUSION]) * hours;

    walk(kalman, X_SOC, SOC_WALK_PER_HOUR, hours);
    /* A flat curve's knees vary in shape, which must not be learned as an offset and counted for days. */
    walk(kalman, X_SOC,
         filter->ocv.has_plateau && !filter->on_plateau ? KNEE_WALK_PER_CHARGE : SOC_WALK_PER_CHARGE, moved);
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
    const float excess = kalman->x[X_SOC] - limited(kalman->x[X_SOC], 0, 1);

    /* A count that runs past either end was too fast, which says something of the offset and the gain. */
    if (excess != 0)
        kalman_shift(kalman, X_SOC, -excess / kalman->covariance[X_SOC][X_SOC]);
    for (unsigned i = 0; i < X_COUNT; i++)
        kalman->x[i] = limited(kalman->x[i], states[i].low, states[i].high);
}

static float current_c_of(const struct soc_filter *filter, const struct settings *settings,
                          const struct soc_sample *sample)
{
    return limited(sample->current_a / from_milli(settings_pack_capacity_mah(settings)), -100, 100) -
           filter->kalman.x[X_OFFSET];
}

bool soc_filter_count(struct soc_filter *filter, const struct settings *settings,
                      const struct soc_sample *sample)
{
    const float current_c = current_c_of(filter, settings, sample);
    const float elapsed_s = limited(sample->elapsed_s, 0, 1e7F);
    const bool first = !filter->started, plausible = sample->cell_v > 1 && sample->cell_v < 5;

    if (!first) {
        advance(filter, current_c, elapsed_s);
        kalman_couple(&filter->kalman, X_SOC, X_OFFSET,
                      -filter->kalman.x[X_GAIN] * elapsed_s * HOURS_PER_SECOND);
        if (filter->kalman.covariance[X_SOC][X_SOC] > 1)
            kalman_set(&filter->kalman, X_SOC, limited(filter->kalman.x[X_SOC], 0, 1), SOC_DEVIATION);
        soc_voltage_watch_past(filter, current_c, elapsed_s);
    } else {
        cell_model_step(&filter->model, current_c, FIRST_SAMPLE_S);
    }
    const bool locating = first || (plausible && !filter->started);

    if (locating)
        soc_voltage_locate(filter, sample);
    filter->started = true;
    keep_possible(&filter->kalman);
    return plausible && !locating;
}

void soc_filter_observe(struct soc_filter *filter, const struct soc_sample *sample)
{
    if (!soc_voltage_observe(filter, sample))
        unlearn(filter, filter->voltage_soc);
    keep_possible(&filter->kalman);
}

void soc_filter_step(struct soc_filter *filter, const struct settings *settings,
                     const struct soc_sample *sample)
{
    if (soc_filter_count(filter, settings, sample))
        soc_filter_observe(filter, sample);
}

void soc_filter_follow_voltage(struct soc_filter *filter, const struct settings *settings,
                               const struct soc_sample *sample)
{
    const float current_c = current_c_of(filter, settings, sample);

    cell_model_step(&filter->model, current_c, sample->elapsed_s);
    if (!filter->started)
        soc_voltage_locate(filter, sample);
    soc_voltage_read(filter, sample);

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
    walk(&filter->kalman, X_SOC, limited(SKIPPED_LOAD_C * elapsed_s * HOURS_PER_SECOND, 0, SOC_DEVIATION), 1);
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
