/* The algebra of a Kalman filter that takes one measurement at a time. */
#pragma once

#include <stdbool.h>

#define KALMAN_STATES 12

struct kalman {
    float x[KALMAN_STATES];
    float covariance[KALMAN_STATES][KALMAN_STATES];
};

/* Forgets what was known of one state. */
void kalman_set(struct kalman *kalman, unsigned state, float value, float deviation);
float kalman_deviation(const struct kalman *kalman, unsigned state);
/* The caller has added `factor` times state `from` to state `to`. */
void kalman_couple(struct kalman *kalman, unsigned to, unsigned from, float factor);
/* Lets a state that wanders about 0 with that deviation run on for that many of its time constants. */
void kalman_fade(struct kalman *kalman, unsigned state, float deviation, float time_constants);
/* Moves every state by `factor` times its covariance with this one. */
void kalman_shift(struct kalman *kalman, unsigned state, float factor);
/*
 * `gradient` is the measurement's by each state, and `surprise` is measured less predicted. One beyond three
 * deviations counts as only that much. False, with nothing done, if rounding has ruined the covariance.
 */
bool kalman_measure(struct kalman *kalman, const float gradient[KALMAN_STATES], float surprise,
                    float variance);
