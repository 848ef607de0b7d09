/* What every simulated current sensor has: its errors, and the scenario's hold on it. */
#pragma once

#include "firmware/sim/model.h"

/* The first member of each model's state. */
struct sim_sensor {
    int32_t offset_ma, drift_ma_per_day, gain_error_cpct, noise_ma;
    int32_t ivt_period_ms;
    bool silent, failed, wild, reversed;
    double wild_a;
    struct current_window window;
};

extern const struct ini_key sim_sensor_keys[];
extern const struct event_type sim_sensor_events[];
extern const struct model_type cab_model, ivt_model, hall_model, link_divider_model;

/* What passes through the sensor, as it is mounted, with its errors. It uses a wild sample up. */
double sim_sensor_sample_a(struct model *model, double pack_a);
