/*
 * The state of charge of one cell, or of cells in parallel, from its voltage, current and temperature: an
 * extended Kalman filter. Its scale is the whole voltage curve, from 0 to 1, whatever the limits are.
 */
#pragma once

#include "firmware/core/soc/kalman.h"
#include "firmware/core/soc/model.h"
#include "firmware/core/soc/ocv.h"

#define SOC_FULL_CPCT 10000

/* Means over the time since the last sample. That may be of any length, and is 0 for the first. */
struct soc_sample {
    float elapsed_s;
    float cell_v;
    float current_a; /* of all strings together; charging is positive */
    float temperature_c;
};

enum soc_state {
    X_SOC,
    X_OFFSET, /* of the current sensor, in C */
    X_GAIN,   /* the rated capacity over the real one */
    X_BRANCH, /* a factor for each of the model's resistances */
    /*
     * The rest are the model's own errors. They last for minutes or hours, so a filter that took them for
     * noise would average them into a confident, wrong charge.
     */
    X_PAST = X_BRANCH + BRANCH_COUNT, /* the lag from before the start, in deviations */
    X_LAG,                            /* relative */
    X_RIPPLE,                         /* volts, over minutes */
    X_CURVE,                          /* volts, over hours */
    X_COUNT
};

struct soc_filter {
    struct kalman kalman;
    struct cell_model model;
    struct ocv ocv;
    float uncounted;             /* charge too small for the state's precision, as yet */
    float stress_v, surprise_v2; /* the recent polarisation, and the recent squared error */
    float lost_s;                /* for how long the voltage has contradicted the charge */
    /* What the last sample alone said: without the load's part, as a charge, and the deviation of that. */
    float rested_v, voltage_soc, voltage_error;
    struct {
        float weight, time_s, charge_cs, assumed;
    } past; /* a start in mid-use: the load before it was probably like the load after it */
    bool guessed, stored, started, on_plateau;
};

/* `guess_cpct` may be wrong, or UNKNOWN. The settings are the effective ones. */
void soc_filter_start(struct soc_filter *filter, const struct settings *settings, int32_t guess_cpct);
/* Before the first sample: the guess was stored, with this deviation. */
void soc_filter_trust_guess(struct soc_filter *filter, float deviation);
/* Before the first sample: the cell was not in use just before. */
void soc_filter_assume_rested(struct soc_filter *filter);

void soc_filter_step(struct soc_filter *filter, const struct settings *settings,
                     const struct soc_sample *sample);
/* The same in two halves, for a chip that has no time for both at once. The first says if the second is due.
 */
bool soc_filter_count(struct soc_filter *filter, const struct settings *settings,
                      const struct soc_sample *sample);
void soc_filter_observe(struct soc_filter *filter, const struct soc_sample *sample);
/* In place of a step, while the charge cannot be counted. Give a current of 0 if it is not known. */
void soc_filter_follow_voltage(struct soc_filter *filter, const struct settings *settings,
                               const struct soc_sample *sample);
/* Time has passed unwatched, probably at rest. */
void soc_filter_skip(struct soc_filter *filter, float elapsed_s);
/* Something else has proved the charge. */
void soc_filter_correct(struct soc_filter *filter, float soc);
/* Takes the charge from the next sample's voltage, and keeps what was learned. */
void soc_filter_forget(struct soc_filter *filter);

/* UNKNOWN until there has been a sample. */
int32_t soc_filter_cpct(const struct soc_filter *filter);
