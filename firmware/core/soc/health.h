/* The capacity, from the charge that passes between two points where the state of charge can be trusted. */
#pragma once

#include "firmware/core/soc/filter.h"

struct soc_health {
    float share, deviation; /* of the rated capacity */
    bool measured;
    float rest_s;
    struct {
        bool set;
        float soc, error;
        /* As known then. What is learned later may be this very shortfall of capacity, misread. */
        float offset_c, offset_error_c;
        float charge, hours; /* since */
    } anchor;
};

/* `soh_cpct` is UNKNOWN if the capacity was never measured. */
void soc_health_start(struct soc_health *health, struct soc_filter *filter, int32_t soh_cpct);
/* After each step of the filter, with the current as the sensor gave it. */
void soc_health_step(struct soc_health *health, struct soc_filter *filter, float current_c, float elapsed_s);
/* A trusted point other than a rest. */
void soc_health_mark(struct soc_health *health, struct soc_filter *filter, float soc, float error);
/* Charge may have passed uncounted. */
void soc_health_interrupt(struct soc_health *health);
