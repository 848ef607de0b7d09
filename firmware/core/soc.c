#include "firmware/core/soc.h"

#define WINDOW_MS 1000

void soc_start(struct soc *soc, const struct settings *settings, const struct soc_retained *retained)
{
    *soc = (struct soc){ 0 };
    soc_filter_start(&soc->filter, settings, retained ? retained->soc_cpct : UNKNOWN);
}

void soc_step(struct soc *soc, const struct cycle *cycle, bool full)
{
    const struct summary *pack = cycle->pack;

    soc->from_voltage = !known(pack->current_ma.median) || cycle->settings->soc_method == SOC_VOLTAGE;
    if (full || cycle->requests->reset_soc)
        soc_filter_start(&soc->filter, cycle->settings, full ? SOC_FULL_CPCT : UNKNOWN);
    if (!soc->from_voltage)
        soc->charge_ma_ms += (int64_t)pack->current_ma.median * cycle->elapsed_ms;
    soc->window_ms += cycle->elapsed_ms;
    if (!known(pack->cell_mean_mv) || !soc->window_ms || (soc->filter.started && soc->window_ms < WINDOW_MS))
        return;

    const struct soc_sample sample = { (float)soc->window_ms / 1000, (float)pack->cell_mean_mv / 1000,
                                       (float)soc->charge_ma_ms / (float)soc->window_ms / 1000, 25 };

    if (soc->from_voltage && cycle->settings->current_sensor == CURRENT_NONE)
        soc_filter_start(&soc->filter, cycle->settings, UNKNOWN);
    soc_filter_step(&soc->filter, cycle->settings, &sample);
    soc->charge_ma_ms = soc->window_ms = 0;
}

void soc_report(const struct soc *soc, const struct settings *settings, struct pack_report *report)
{
    report->soc_cpct = soc_filter_cpct(&soc->filter);
    report->soc_from_voltage = soc->from_voltage;
    report->capacity_mah = settings_pack_capacity_mah(settings);
    report->remaining_mah = known(report->soc_cpct)
                                ? interpolate(report->soc_cpct, 0, 0, SOC_FULL_CPCT, report->capacity_mah)
                                : UNKNOWN;
    report->soh_cpct = report->soc_uncertainty_cpct = report->time_to_go_s = report->cycles = UNKNOWN;
    report->energy = (struct energy_totals){ UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN };
    report->weakest_cell_uohm = UNKNOWN;
    report->weakest_cell_place = PLACE_NONE;
}

void soc_retain(const struct soc *soc, struct soc_retained *ret_retained)
{
    *ret_retained = (struct soc_retained){ soc_filter_cpct(&soc->filter),
                                           UNKNOWN,
                                           UNKNOWN,
                                           UNKNOWN,
                                           UNKNOWN,
                                           UNKNOWN,
                                           UNKNOWN,
                                           UNKNOWN,
                                           UNKNOWN,
                                           UNKNOWN,
                                           UNKNOWN,
                                           UNKNOWN };
}

int32_t soc_cell_uohm(const struct soc *soc, unsigned module, unsigned cell)
{
    (void)soc, (void)module, (void)cell;
    return UNKNOWN;
}
