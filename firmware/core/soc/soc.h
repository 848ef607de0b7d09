/*
 * The pack's state of charge and health, and its running totals. One filter follows the mean cell. The pack
 * is empty when its lowest cell is, and full when its highest rests at cell_charge_mv.
 */
#pragma once

#include "firmware/core/soc/energy.h"
#include "firmware/core/soc/health.h"
#include "firmware/core/soc/resistance.h"

/* What outlives a power cut. Stored, so members are only ever added at the end. Any may be UNKNOWN. */
struct soc_retained {
    int32_t soc_cpct, uncertainty_cpct; /* of the mean cell, on the whole curve */
    int32_t rated_mah;                  /* the pack that the rest was learned on */
    int32_t soh_cpct, diffusion_milli;
    int32_t offset_ma;
    int32_t cycles_milli;
    int32_t charged_wh, discharged_wh;
    int32_t day, charged_today_wh, discharged_today_wh;
};

/* Sums over the cycles since the filter last ran. */
struct soc_window {
    int32_t length_ms, current_ms, voltage_ms; /* in all, and with each of them known */
    int64_t pack_mv_ms;
    int64_t charge_ma_ms;
};

struct soc {
    struct soc_filter filter;
    struct soc_health health;
    struct energy energy;
    struct soc_window window;
    struct soc_sample sample; /* of the last window */
    float asleep_s;
    float low_gap, high_gap; /* the lowest and highest cells' charge, less the mean's */
    float top;               /* the highest cell's charge at 100 % */
    float load_c;            /* the recent current */
    int32_t rated_mah;
    bool observe_due, from_voltage, was_full, knows_day;
    /* For the report, as of the last window. */
    int32_t soc_cpct, uncertainty_cpct, remaining_mah, time_to_go_s, soh_cpct;
    struct resistance resistance;
};

/* Refuses a voltage curve that does not rise. */
struct refusal soc_check(const struct settings *settings);
/* The settings are the effective ones. `retained` is NULL if nothing was stored. */
void soc_start(struct soc *soc, const struct settings *settings, const struct soc_retained *retained);
/* Every cycle. `full`: charge control has just proved the pack full. */
void soc_step(struct soc *soc, const struct cycle *cycle, bool full);
/* Fills in the report from soc_cpct to weakest_cell_place, capacity_mah included. */
void soc_report(const struct soc *soc, const struct settings *settings, struct pack_report *report);
void soc_retain(const struct soc *soc, struct soc_retained *ret_retained);
/* UNKNOWN until changes of current have shown it. Both count from 0. */
int32_t soc_cell_uohm(const struct soc *soc, unsigned module, unsigned cell);
