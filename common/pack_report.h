/* What a controller knows of its pack as a whole. Any int32_t here may be UNKNOWN, but for the limits. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/number.h"

/* Positive both ways. The voltages are UNKNOWN only while the controller is unconfigured. */
struct limits {
    int32_t charge_ma, discharge_ma;
    int32_t charge_mv, discharge_mv;
    uint8_t charge_cause, discharge_cause; /* see cause_name() */
};

struct energy_totals {
    int32_t charged_wh, discharged_wh;
    int32_t charged_today_wh, discharged_today_wh;
};

struct pack_report {
    uint8_t state;        /* enum pack_state */
    uint8_t charge_phase; /* enum charge_phase */
    uint64_t faults;      /* FAULT_BIT of each that is active, warnings included */
    uint64_t latched;     /* those of them that wait for a reset */
    uint32_t alarms;      /* the faults as the inverter protocols know them: bits by enum bms_alarm */
    uint32_t warnings;
    uint32_t inputs, outputs; /* ROLE_BIT of each that is on */
    struct limits limits;
    bool wants_charge; /* empty: asks the inverter for a forced charge */

    int32_t voltage_mv, link_mv;
    int32_t current_ma;     /* charging is positive */
    int32_t temperature_dc; /* the mean, in 0.1 degrees C */
    int32_t cell_min_mv, cell_max_mv;
    int32_t temperature_min_dc, temperature_max_dc;
    uint16_t cell_min_place, cell_max_place; /* see place_of() */
    uint16_t temperature_min_place, temperature_max_place;
    uint16_t cells_in_series, cells_bleeding;
    uint8_t modules_online, modules_offline;

    int32_t soc_cpct, soh_cpct; /* in 0.01 % */
    int32_t soc_uncertainty_cpct;
    bool soc_from_voltage;
    int32_t capacity_mah; /* as installed, all strings */
    int32_t remaining_mah;
    int32_t time_to_go_s;
    int32_t cycles;
    struct energy_totals energy;
    int32_t weakest_cell_uohm;
    uint16_t weakest_cell_place;

    int32_t isolation_kohm;
    int32_t supply_mv;
    int32_t wild_samples; /* dropped since the start */
};
