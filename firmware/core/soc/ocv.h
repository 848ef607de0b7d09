/* A cell's resting (open-circuit) voltage against its state of charge, from 0 for empty to 1 for full. */
#pragma once

#include "common/settings/check.h"

#define OCV_POINTS 23

struct ocv {
    int16_t mv[OCV_POINTS]; /* rising */
    float error_v;          /* how far a real cell may rest from it, as a standard deviation */
    bool has_plateau;       /* where hysteresis outweighs what the voltage says of the charge */
};

/* The chemistry's curve, bent through the user's points. Refuses points that would make it fall. */
struct refusal ocv_load(struct ocv *ret_ocv, const struct settings *settings);

/* Beyond empty and full, the last piece goes on. */
float ocv_volts(const struct ocv *ocv, float soc);
/* From 0 to 1. */
float ocv_soc(const struct ocv *ocv, float cell_v);
/* In volts from empty to full, over `span` to either side. */
float ocv_slope(const struct ocv *ocv, float soc, float span);

/* Whether a cell that rests at this voltage is surely off the plateau. */
bool ocv_tells(const struct ocv *ocv, float cell_v);
