#include "firmware/core/soc/model.h"

#include "firmware/core/soc/float_math.h"

#define RECENT_S 800.0F
#define RECENT_LAG_PER_C 0.025F
#define SLOW_LAG_GAIN 0.09F /* of the charge moved */
#define SLOW_LAG_CHARGE 0.5F
#define SLOW_LAG_HOURS 4.0F

static const struct {
    float v_per_c;
    float per_s;      /* 1 over the time constant */
    float cold_per_k; /* 1 over the cooling that multiplies the resistance by e */
} branches[BRANCH_COUNT] = {
    [BRANCH_OHMIC] = { 0.075F, 1 / 0.01F, 1 / 50.0F },
    [BRANCH_TRANSFER] = { 0.010F, 1 / 0.01F, 1 / 12.0F },
    [BRANCH_FAST] = { 0.012F, 1 / 2.0F, 1 / 15.0F },
    [BRANCH_MEDIUM] = { 0.019F, 1 / 15.0F, 1 / 29.0F },
    [BRANCH_DIFFUSION] = { 0.055F, 1 / 100.0F, 1 / 29.0F },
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
               elapsed_s * branches[i].per_s);
    smooth(&model->recent_c, current_c, elapsed_s / RECENT_S);

    const float net_c = model->branch_c[BRANCH_DIFFUSION];
    const float rate = slow_lag_rate(net_c), time_constants = rate * elapsed_s * HOURS_PER_SECOND;

    smooth(&model->slow_lag, SLOW_LAG_GAIN * net_c / rate, time_constants);
    smooth(&model->past_share, 0, time_constants);
}

float cell_model_cold_factor(enum branch branch, float temperature_c)
{
    return exponential((25 - limited(temperature_c, -30, 60)) * branches[branch].cold_per_k);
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
