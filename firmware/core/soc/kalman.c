#include "firmware/core/soc/kalman.h"

#include "firmware/core/soc/float_math.h"

#define OUTLIER_DEVIATIONS 3

void kalman_set(struct kalman *kalman, unsigned state, float value, float deviation)
{
    for (unsigned i = 0; i < KALMAN_STATES; i++)
        kalman->covariance[state][i] = kalman->covariance[i][state] = 0;
    kalman->x[state] = value;
    kalman->covariance[state][state] = squared(deviation);
}

float kalman_deviation(const struct kalman *kalman, unsigned state)
{
    return square_root(kalman->covariance[state][state]);
}

void kalman_couple(struct kalman *kalman, unsigned to, unsigned from, float factor)
{
    float *row = kalman->covariance[to];

    for (unsigned i = 0; i < KALMAN_STATES; i++)
        row[i] += factor * kalman->covariance[from][i];
    row[to] += factor * row[from];
    for (unsigned i = 0; i < KALMAN_STATES; i++)
        kalman->covariance[i][to] = row[i];
}

void kalman_fade(struct kalman *kalman, unsigned state, float deviation, float time_constants)
{
    const float kept = decay(time_constants);

    kalman->x[state] *= kept;
    for (unsigned i = 0; i < KALMAN_STATES; i++)
        kalman->covariance[i][state] = kalman->covariance[state][i] *= kept;
    kalman->covariance[state][state] =
        kalman->covariance[state][state] * kept + squared(deviation) * (1 - kept) * (1 + kept);
}

void kalman_shift(struct kalman *kalman, unsigned state, float factor)
{
    for (unsigned i = 0; i < KALMAN_STATES; i++)
        kalman->x[i] += factor * kalman->covariance[i][state];
}

bool kalman_measure(struct kalman *kalman, const float gradient[KALMAN_STATES], float surprise,
                    float variance)
{
    float shared[KALMAN_STATES];
    float predicted = 0;

    for (unsigned i = 0; i < KALMAN_STATES; i++) {
        shared[i] = 0;
        for (unsigned j = 0; j < KALMAN_STATES; j++)
            shared[i] += kalman->covariance[i][j] * gradient[j];
        predicted += shared[i] * gradient[i];
    }
    if (!(predicted >= 0 && predicted < 1e6F))
        return false;
    variance = limited(variance + predicted, squared(surprise / OUTLIER_DEVIATIONS), 1e20F);
    for (unsigned i = 0; i < KALMAN_STATES; i++) {
        const float gain = shared[i] / variance;

        kalman->x[i] += gain * surprise;
        for (unsigned j = 0; j <= i; j++)
            kalman->covariance[j][i] = kalman->covariance[i][j] -= gain * shared[j];
        /* Rounding must not leave a variance at or below 0. */
        kalman->covariance[i][i] = limited(kalman->covariance[i][i], 1e-14F, 1e3F);
    }
    return true;
}
