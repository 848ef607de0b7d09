/* Simulated mains chargers. They share the power stage and the scenario's events, and differ in their frames.
 */
#pragma once

#include "firmware/sim/model.h"

#define SIM_CHARGER_UNITS 4

struct sim_unit {
    bool enabled, timed_out, error_latched, clear_was_high;
    double limit_a, limit_v;
    uint64_t commanded_us; /* 0: never */
    double output_a;
};

struct sim_charger {
    int32_t rating_ma, ramp_ms;
    bool mains, faulty, silent, runaway;
    uint64_t reported_us;
    struct sim_unit units[SIM_CHARGER_UNITS];
};

struct sim_charger_kind {
    uint32_t kbps, timeout_ms, status_period_ms;
    /* Both for each unit. The first returns whether the frame commanded it, and the second is optional. */
    bool (*hear)(struct model *model, unsigned index, const struct can_msg *msg);
    void (*report)(struct model *model, unsigned index);
};

extern const struct sim_charger_kind sim_brusa, sim_volt, sim_eltek, sim_elcon, sim_coda;
extern const struct model_type station_model;

static inline struct sim_unit *sim_unit_of(struct model *model, unsigned index)
{
    return &((struct sim_charger *)model->state)->units[index];
}

static inline bool sim_charger_faulty(const struct model *model)
{
    return ((const struct sim_charger *)model->state)->faulty;
}

/* A unit's share of what really flows, and what that takes from the mains. */
double sim_unit_output_a(struct model *model, unsigned index);
double sim_unit_mains_a(struct model *model, unsigned index);

#define SIM_CHARGER_EFFICIENCY 0.92

/* The high and the low byte of a value, in its frame's steps. */
static inline uint8_t high_byte(double steps)
{
    return (uint8_t)((long)(steps + 0.5) / 256);
}

static inline uint8_t low_byte(double steps)
{
    return (uint8_t)((long)(steps + 0.5) % 256);
}
