#include "firmware/core/soc_model.h"

#include "firmware/core/soc_math.h"

#define RECENT_S 800.0F
#define RECENT_LAG_PER_C 0.025F
#define SLOW_LAG_GAIN 0.09F /* of the charge moved */
#define SLOW_LAG_CHARGE 0.5F
#define SLOW_LAG_HOURS 4.0F

static const struct {
    float v_per_c;
    float time_s;
    float e_fold_c; /* this much colder multiplies the resistance by e */
} branches[BRANCH_COUNT] = {
    [BRANCH_OHMIC] = { 0.075F, 0.01F, 50 },   [BRANCH_TRANSFER] = { 0.010F, 0.01F, 12 },
    [BRANCH_FAST] = { 0.012F, 2, 15 },        [BRANCH_MEDIUM] = { 0.019F, 15, 29 },
    [BRANCH_DIFFUSION] = { 0.055F, 100, 29 },
};

/* Per hour. */
static float slow_lag_rate(float current_c)
{
    return 1 / SLOW_LAG_HOURS + absolute(current_c) / SLOW_LAG_CHARGE;
}

void cell_model_step(struct cell_model *model, float current_c, float elapsed_s)
{
    for (unsigned i = 0; i < BRANCH_COUNT; i++)
        smooth(&model->branch_c[i], i == BRANCH_TRANSFER ? current_c / (1 + absolute(current_c)) : current_c,
               elapsed_s / branches[i].time_s);
    smooth(&model->recent_c, current_c, elapsed_s / RECENT_S);

    const float net_c = model->branch_c[BRANCH_DIFFUSION];
    const float rate = slow_lag_rate(net_c), time_constants = rate * elapsed_s / SECONDS_PER_HOUR;

    smooth(&model->slow_lag, SLOW_LAG_GAIN * net_c / rate, time_constants);
    smooth(&model->past_share, 0, time_constants);
}

float cell_model_cold_factor(enum branch branch, float temperature_c)
{
    /* Counted from 75 degrees C, in eighths, where decay() is exact enough. */
    const float eighth = 8 * branches[branch].e_fold_c;

    return squared(
        squared(squared(decay(50 / eighth) / decay((75 - limited(temperature_c, -30, 60)) / eighth))));
}

float cell_model_branch_v(const struct cell_model *model, enum branch branch, float temperature_c)
{
    return model->branch_c[branch] * branches[branch].v_per_c * cell_model_cold_factor(branch, temperature_c);
}

float cell_model_lag(const struct cell_model *model)
{
    return model->slow_lag + RECENT_LAG_PER_C * model->recent_c;
}

float cell_model_settled_lag(float current_c)
{
    return current_c * (SLOW_LAG_GAIN / slow_lag_rate(current_c) + RECENT_LAG_PER_C);
}
