/* The pack's state of charge and health, and its running totals. */
#pragma once

#include "firmware/core/cycle.h"
#include "firmware/core/soc_filter.h"

/* What outlives a power cut. Stored, so members are only ever added at the end. Any may be UNKNOWN. */
struct soc_retained {
    int32_t soc_cpct, uncertainty_cpct;
    int32_t rated_mah; /* the pack that the rest was learned on */
    int32_t soh_cpct, soh_uncertainty_cpct;
    int32_t offset_ma;
    int32_t cycles_milli;
    int32_t charged_wh, discharged_wh;
    int32_t day, charged_today_wh, discharged_today_wh;
};

struct soc {
    struct soc_filter filter;
    int64_t charge_ma_ms;
    uint32_t window_ms;
    bool from_voltage;
};

/* The settings are the effective ones. `retained` is NULL if nothing was stored. */
void soc_start(struct soc *soc, const struct settings *settings, const struct soc_retained *retained);
/* Every cycle. `full`: charge control has just proved the pack full. */
void soc_step(struct soc *soc, const struct cycle *cycle, bool full);
/* Fills in the report from soc_cpct to weakest_cell_place, capacity_mah included. */
void soc_report(const struct soc *soc, const struct settings *settings, struct pack_report *report);
void soc_retain(const struct soc *soc, struct soc_retained *ret_retained);
/* UNKNOWN until changes of current have shown it. Both count from 0. */
int32_t soc_cell_uohm(const struct soc *soc, unsigned module, unsigned cell);
