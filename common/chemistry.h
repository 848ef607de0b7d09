/* What each chemistry can bear, and the settings that suit it. */
#pragma once

#include <stdint.h>

/* No setting passes these. */
struct hard_limits {
    int16_t cell_max_mv, cell_min_mv, spread_mv;
    int16_t charge_min_dc, charge_max_dc; /* in 0.1 degrees C */
    int16_t min_dc, max_dc;
    uint8_t charge_c_rate, discharge_c_rate;
};

struct chemistry {
    struct hard_limits hard;
    int16_t nominal_mv;
    int16_t overvoltage_mv, charge_mv, float_mv, storage_mv, discharge_mv, undervoltage_mv;
    int16_t charge_taper_mv, discharge_taper_mv, charge_hysteresis_mv, discharge_hysteresis_mv;
    int16_t balance_min_mv;
};

/* `chemistry` is the value of that setting. */
const struct chemistry *chemistry_of(int32_t chemistry);
