#include "tests/unit/firmware/soc_bench.h"

#include <math.h>

#include "firmware/sim/plant/curve.h"

#define STEP_S 2

struct soc_bench *soc_bench_start(enum chemistry_id chemistry, double charge)
{
    static struct soc_bench bench;
    struct settings *settings = &bench.bench.settings;

    bench = (struct soc_bench){ .charge = charge, .capacity_ah = 232, .gain = 1 };
    bench_start(&bench.bench);
    bench.bench.pack.temperature_dc = 250;
    settings->chemistry = chemistry;
    if (chemistry == CHEMISTRY_LFP) {
        settings->cell_charge_mv = 3500;
        settings->cell_discharge_mv = 2950;
    }
    bench.widest_hysteresis_mv = chemistry == CHEMISTRY_LFP ? 15 : 5;
    soc_start(&bench.soc, settings, NULL);
    return &bench;
}

double soc_bench_true_percent(const struct soc_bench *bench)
{
    const struct settings *settings = &bench->bench.settings;
    const double top = fmin(curve_charge(curve_of(settings->chemistry), settings->cell_charge_mv), 1);

    return fmin(100 * (bench->charge + bench->low_gap) / (top + bench->low_gap - bench->high_gap), 100);
}

static void step(struct soc_bench *bench, double current_a, uint32_t elapsed_ms, bool full)
{
    const struct curve *curve = curve_of(bench->bench.settings.chemistry);
    const double seconds = elapsed_ms / 1000.0, current_c = current_a / bench->capacity_ah,
                 moved = current_c * seconds / 3600;
    struct summary *pack = &bench->bench.pack;

    bench->charge += moved;
    bench->relax_mv += (1000 * current_c * curve->relax_ohm_ah - bench->relax_mv) * seconds / curve->relax_s;
    bench->hysteresis_mv +=
        (copysign(bench->widest_hysteresis_mv, moved) - bench->hysteresis_mv) * fabs(moved) / 0.05;

    const double load_mv = 1000 * current_c * curve->ohm_ah + bench->relax_mv + bench->hysteresis_mv;

    bench_cells(&bench->bench,
                (int32_t)lrint(curve_mv(curve, bench->charge + bench->low_gap, &bench->segment) + load_mv),
                (int32_t)lrint(curve_mv(curve, bench->charge + bench->high_gap, &bench->segment) + load_mv));
    pack->cell_mean_mv = (int32_t)lrint(curve_mv(curve, bench->charge, &bench->segment) + load_mv);
    pack->voltage_mv = 12 * pack->cell_mean_mv;
    bench_current(&bench->bench, bench->sensor_dead
                                     ? UNKNOWN
                                     : (int32_t)lrint(1000 * (current_a * bench->gain + bench->offset_a)));
    bench->bench.cycle.elapsed_ms = elapsed_ms;
    soc_step(&bench->soc, &bench->bench.cycle, full);
    soc_report(&bench->soc, &bench->bench.settings, &bench->report);
    bench->worst_points =
        fmax(bench->worst_points, fabs(bench->report.soc_cpct / 100.0 - soc_bench_true_percent(bench)));
}

void soc_bench_run(struct soc_bench *bench, double current_a, int seconds)
{
    for (int i = 0; i < seconds; i += STEP_S)
        step(bench, current_a, 1000 * STEP_S, false);
}

void soc_bench_full(struct soc_bench *bench)
{
    step(bench, 0, CYCLE_MS, true);
}

void soc_bench_restart(struct soc_bench *bench)
{
    struct soc_retained retained;

    soc_retain(&bench->soc, &retained);
    soc_start(&bench->soc, &bench->bench.settings, &retained);
}
