/* The state of charge of one cell, or of cells in parallel, from its voltage, current and temperature. */
#pragma once

#include "firmware/core/ocv.h"

/* Means over the time since the last sample. That may be of any length, and is 0 for the first. */
struct soc_sample {
    float elapsed_s;
    float cell_v;
    float current_a; /* of all strings together; charging is positive */
    float temperature_c;
};

struct soc_filter {
    float soc;
    bool started;
};

/* `guess_cpct` may be wrong, or UNKNOWN. The settings are the effective ones. */
void soc_filter_start(struct soc_filter *filter, const struct settings *settings, int32_t guess_cpct);
void soc_filter_step(struct soc_filter *filter, const struct settings *settings,
                     const struct soc_sample *sample);
/* UNKNOWN until there has been a sample. */
int32_t soc_filter_cpct(const struct soc_filter *filter);
