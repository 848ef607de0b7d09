/* The half of the filter that compares the cell's voltage with the model's. For filter.c alone. */
#pragma once

#include "firmware/core/soc/filter.h"

/* Standard deviations with nothing learned. */
#define SOC_DEVIATION 0.3F
#define DIFFUSION_DEVIATION 0.4F
#define LAG_DEVIATION 0.4F

#define RIPPLE_S 100.0F

/* Sets rested_v, voltage_soc and voltage_error. So do the next two. */
void soc_voltage_read(struct soc_filter *filter, const struct soc_sample *sample);
/* Starts the charge from the voltage, unless the guess agrees with it. */
void soc_voltage_locate(struct soc_filter *filter, const struct soc_sample *sample);
/* Corrects every state. False if the filter must start afresh. */
bool soc_voltage_observe(struct soc_filter *filter, const struct soc_sample *sample);
/* Guesses the lag from before the start. It clears `started` when the charge should be located again. */
void soc_voltage_watch_past(struct soc_filter *filter, float current_c, float elapsed_s);
