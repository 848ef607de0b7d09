#include "firmware/core/report.h"

#include "common/telemetry.h"

void report_start(struct pack_report *report)
{
    *report = (struct pack_report){
        .limits = { .charge_mv = UNKNOWN, .discharge_mv = UNKNOWN },
        .voltage_mv = UNKNOWN,
        .link_mv = UNKNOWN,
        .current_ma = UNKNOWN,
        .temperature_dc = UNKNOWN,
        .cell_min_mv = UNKNOWN,
        .cell_max_mv = UNKNOWN,
        .temperature_min_dc = UNKNOWN,
        .temperature_max_dc = UNKNOWN,
        .soc_cpct = UNKNOWN,
        .soh_cpct = UNKNOWN,
        .soc_uncertainty_cpct = UNKNOWN,
        .capacity_mah = UNKNOWN,
        .remaining_mah = UNKNOWN,
        .time_to_go_s = UNKNOWN,
        .cycles = UNKNOWN,
        .energy = { UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN },
        .weakest_cell_uohm = UNKNOWN,
        .isolation_kohm = UNKNOWN,
        .supply_mv = UNKNOWN,
        .wild_samples = UNKNOWN,
    };
}

void report_readings(const struct cycle *cycle, struct pack_report *report)
{
    const struct measurements *measurements = cycle->measurements;
    const struct summary *pack = cycle->pack;

    report->inputs = measurements->inputs;
    report->voltage_mv = pack->voltage_mv;
    report->link_mv = pack->link_mv.median;
    report->current_ma = pack->current_ma.median;
    report->temperature_dc = pack->temperature_dc;
    /* With a module missing, the extremes of the others are not the pack's. */
    report->cell_min_mv = pack->all_answer ? pack->cell_low.value : UNKNOWN;
    report->cell_max_mv = pack->all_answer ? pack->cell_high.value : UNKNOWN;
    report->temperature_min_dc = pack->all_answer ? pack->coldest.value : UNKNOWN;
    report->temperature_max_dc = pack->all_answer ? pack->hottest.value : UNKNOWN;
    report->cell_min_place = pack->cell_low.place;
    report->cell_max_place = pack->cell_high.place;
    report->temperature_min_place = pack->coldest.place;
    report->temperature_max_place = pack->hottest.place;
    report->cells_in_series = (uint16_t)cycle->settings->cells_in_series;
    report->modules_online = pack->modules_online;
    report->modules_offline = (uint8_t)(pack->modules_expected - pack->modules_online);
    report->isolation_kohm = reading_samples(&measurements->isolation_kohm).median;
    report->supply_mv = reading_samples(&measurements->supply_mv).median;
    report->wild_samples = (int32_t)pack->wild_samples;
}

void report_faults(const struct protection *protection, struct pack_report *report)
{
    report->faults = protection->active;
    report->latched = protection->latched;
    report->alarms = report->warnings = 0;
    for (uint64_t left = protection->active; left;) {
        const struct fault *fault = &fault_table[next_fault(&left)];

        if (fault->alarm < 0)
            continue;
        if (fault->reaction == REACT_WARN)
            report->warnings |= BMS_ALARM_BIT(fault->alarm);
        else
            report->alarms |= BMS_ALARM_BIT(fault->alarm);
    }
}
