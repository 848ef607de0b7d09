#include "common/chemistry.h"

#include "common/settings/settings.h"

/* NCA, NMC and LMO cells are all rated 2.5 to 4.2 V, with 50 mV of tolerance at the top. */
#define FOUR_VOLT_CELL(nominal, highest_dc)                                                                  \
    {                                                                                                        \
        .hard = { .cell_max_mv = 4250,                                                                       \
                  .cell_min_mv = 2500,                                                                       \
                  .spread_mv = 1400,                                                                         \
                  .charge_min_dc = 0,                                                                        \
                  .charge_max_dc = 550,                                                                      \
                  .min_dc = -300,                                                                            \
                  .max_dc = (highest_dc),                                                                    \
                  .charge_c_rate = 5,                                                                        \
                  .discharge_c_rate = 12 },                                                                  \
        .nominal_mv = (nominal), .overvoltage_mv = 4200, .charge_mv = 4100, .float_mv = 4080,                \
        .storage_mv = 3800, .discharge_mv = 3200, .undervoltage_mv = 3000, .charge_taper_mv = 100,           \
        .discharge_taper_mv = 200, .charge_hysteresis_mv = 100, .discharge_hysteresis_mv = 200,              \
        .balance_min_mv = 3900,                                                                              \
    }

static const struct chemistry chemistries[] = {
    [CHEMISTRY_NCA] = FOUR_VOLT_CELL(3600, 650),
    [CHEMISTRY_NMC] = FOUR_VOLT_CELL(3700, 650),
    [CHEMISTRY_LMO] = FOUR_VOLT_CELL(3750, 600),
    [CHEMISTRY_LFP] = {
        .hard = { .cell_max_mv = 3750, .cell_min_mv = 2400, .spread_mv = 1100, .charge_min_dc = 0,
                  .charge_max_dc = 550, .min_dc = -300, .max_dc = 650, .charge_c_rate = 3,
                  .discharge_c_rate = 10 },
        .nominal_mv = 3200, .overvoltage_mv = 3650, .charge_mv = 3500, .float_mv = 3375,
        .storage_mv = 3310, .discharge_mv = 2950, .undervoltage_mv = 2750, .charge_taper_mv = 100,
        .discharge_taper_mv = 150, .charge_hysteresis_mv = 190, .discharge_hysteresis_mv = 200,
        .balance_min_mv = 3400,
    },
};

const struct chemistry *chemistry_of(int32_t chemistry)
{
    return &chemistries[chemistry];
}
