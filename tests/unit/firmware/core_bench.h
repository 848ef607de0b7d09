/* Feeds one part of the core by hand, so that its tests can stand exactly on each boundary. */
#pragma once

#include "firmware/core/protection.h"
#include "tests/unit/unit.h"

struct bench {
    struct settings settings;
    struct measurements measurements;
    struct summary pack;
    struct requests requests;
    struct cycle cycle;
};

#define NO_VERDICT ((struct verdict){ REACT_WARN, NO_CAUSE, NO_CAUSE, NO_CAUSE })

/* Twelve NCA cells of 232 Ah in two modules, mode ess, a CAB300: at rest at 3700 mV and 20 degrees. */
void bench_start(struct bench *bench);

/* Each sets three samples that agree. */
void bench_cells(struct bench *bench, int32_t low_mv, int32_t high_mv);
void bench_temperatures(struct bench *bench, int32_t coldest_dc, int32_t hottest_dc);
void bench_current(struct bench *bench, int32_t current_ma);
void bench_link(struct bench *bench, int32_t link_mv);

void bench_input(struct bench *bench, enum input_role role, bool on);

enum evidence evidence_of(const struct findings *findings, enum fault_id fault);
