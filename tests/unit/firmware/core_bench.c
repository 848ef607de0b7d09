#include "tests/unit/firmware/core_bench.h"

#include <string.h>

void bench_start(struct bench *bench)
{
    struct settings stored;

    memset(bench, 0, sizeof *bench);
    settings_default(&stored);
    stored.modules = MODULES_TESLA;
    stored.module_count = 2;
    stored.cells_in_series = 12;
    stored.capacity_mah = 232000;
    stored.chemistry = CHEMISTRY_NCA;
    stored.mode = MODE_ESS;
    stored.current_sensor = CURRENT_CAB300;
    settings_resolve(&stored, &bench->settings);

    measurements_start(&bench->measurements);
    bench->measurements.module_count = 2;
    bench->measurements.timing = (struct module_timing){
        .period_ms = 10,
        .cell_timeout_ms = 500,
        .sensor_timeout_ms = 800,
        .settle_ms = 100,
        .start_ms = 1000,
        .can_bleed = true,
    };
    for (unsigned i = 0; i < 2; i++)
        module_start(&bench->measurements.modules[i], 6, 2);

    bench->pack = (struct summary){
        .cells_whole = true,
        .sensors_whole = true,
        .all_answer = true,
        .complete = true,
        .link_mv = SAMPLES_UNKNOWN,
        .cell_count = 12,
        .modules_online = 2,
    };
    bench_cells(bench, 3700, 3700);
    bench_temperatures(bench, 200, 200);
    bench_current(bench, 0);
    bench->requests = NO_REQUESTS;
    bench->cycle = (struct cycle){
        .settings = &bench->settings,
        .measurements = &bench->measurements,
        .pack = &bench->pack,
        .requests = &bench->requests,
        .soc_cpct = 5000,
        .elapsed_ms = CYCLE_MS,
    };
}

void bench_cells(struct bench *bench, int32_t low_mv, int32_t high_mv)
{
    bench->pack.cell_low = (struct extreme){ low_mv, low_mv, low_mv, place_of(0, 1) };
    bench->pack.cell_high = (struct extreme){ high_mv, high_mv, high_mv, place_of(1, 2) };
    bench->pack.cell_mean_mv = (low_mv + high_mv) / 2;
    bench->pack.voltage_mv = 6 * (low_mv + high_mv);
}

void bench_temperatures(struct bench *bench, int32_t coldest_dc, int32_t hottest_dc)
{
    bench->pack.coldest = (struct extreme){ coldest_dc, coldest_dc, coldest_dc, place_of(0, 0) };
    bench->pack.hottest = (struct extreme){ hottest_dc, hottest_dc, hottest_dc, place_of(1, 1) };
}

void bench_current(struct bench *bench, int32_t current_ma)
{
    bench->pack.current_ma = (struct samples){ current_ma, current_ma, current_ma, current_ma };
}

void bench_link(struct bench *bench, int32_t link_mv)
{
    bench->settings.link_voltage = LINK_VOLTAGE_ANALOGUE;
    bench->pack.link_mv = (struct samples){ link_mv, link_mv, link_mv, link_mv };
}

void bench_input(struct bench *bench, enum input_role role, bool on)
{
    bench->measurements.inputs_wired |= ROLE_BIT(role);
    bench->measurements.inputs &= ~ROLE_BIT(role);
    if (on)
        bench->measurements.inputs |= ROLE_BIT(role);
}

enum evidence evidence_of(const struct findings *findings, enum fault_id fault)
{
    enum evidence evidence = EVIDENCE_HARD;

    while (evidence > EVIDENCE_NONE && !(findings->at_least[evidence] & FAULT_BIT(fault)))
        evidence--;
    return evidence;
}
