/*
 * Why a working cell's voltage differs from its resting one. Currents are in C, so the model fits any size.
 *
 *   voltage = ocv(soc + lag) + the sum of (resistance x branch current)
 *
 * The lag is how far the surface of the electrodes has run ahead of their bulk. The figures are those of a
 * typical energy cell, and the filter learns a factor for each branch.
 */
#pragma once

enum branch {
    BRANCH_OHMIC,
    BRANCH_TRANSFER, /* grows less than in proportion to the current, and dominates in the cold */
    BRANCH_FAST,
    BRANCH_MEDIUM,
    BRANCH_DIFFUSION, /* its factor scales the lag too, which is too slow to be told from the charge */
    BRANCH_COUNT
};

struct cell_model {
    float branch_c[BRANCH_COUNT];
    float recent_c;   /* over some minutes */
    float slow_lag;   /* builds over half a discharge, and fades over hours */
    float past_share; /* what is left of the lag from before the start */
};

void cell_model_step(struct cell_model *model, float current_c, float elapsed_s);
/* How many times its resistance at 25 degrees C the branch has. */
float cell_model_cold_factor(enum branch branch, float temperature_c);
float cell_model_branch_v(const struct cell_model *model, enum branch branch, float temperature_c);
/* These are at 25 degrees C. The second is the lag after a long time at one current. */
float cell_model_lag(const struct cell_model *model);
float cell_model_settled_lag(float current_c);
