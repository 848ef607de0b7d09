/*
 * The estimator against one simulated cell, in steps of seconds, so that weeks pass in moments. The cell has
 * the simulator's voltage curve, which is not the firmware's, and hysteresis, which the firmware's model
 * lacks.
 */
#pragma once

#include "firmware/core/soc/soc.h"
#include "tests/unit/firmware/core_bench.h"

struct soc_bench {
    struct bench bench;
    struct soc soc;
    struct pack_report report;

    double charge, capacity_ah, relax_mv, hysteresis_mv, widest_hysteresis_mv;
    double offset_a, gain;
    double low_gap, high_gap; /* of two other cells, in charge */
    bool sensor_dead;
    double worst_points; /* of the report against the truth. Tests may clear it */
    unsigned segment;
};

/* 232 Ah. The estimator has not yet run, and has nothing stored. */
struct soc_bench *soc_bench_start(enum chemistry_id chemistry, double charge);
void soc_bench_run(struct soc_bench *bench, double current_a, int seconds);
/* One cycle, in which charge control says "full". */
void soc_bench_full(struct soc_bench *bench);
/* Through what is stored, as a power cut would. */
void soc_bench_restart(struct soc_bench *bench);

/* On the report's scale, where 100 is the highest cell at rest at cell_charge_mv. */
double soc_bench_true_percent(const struct soc_bench *bench);

#define assert_near(value, expected, tolerance)                                                              \
    assert_float_equal((float)(value), (float)(expected), (float)(tolerance))
