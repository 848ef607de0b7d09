#include "firmware/core/ocv.h"

#define POINTS 21
#define STEP_CPCT (SOC_FULL_CPCT / (POINTS - 1))

static const int16_t four_volt_mv[POINTS] = { 2500, 3255, 3331, 3402, 3462, 3510, 3545,
                                              3574, 3602, 3631, 3666, 3713, 3770, 3818,
                                              3860, 3901, 3946, 4001, 4054, 4094, 4184 };
static const int16_t lfp_mv[POINTS] = { 2600, 3120, 3200, 3215, 3240, 3260, 3275, 3285, 3288, 3290, 3292,
                                        3294, 3298, 3310, 3326, 3329, 3330, 3331, 3333, 3336, 3450 };

int32_t ocv_soc_cpct(const struct settings *settings, int32_t cell_mv)
{
    const int16_t *curve_mv = settings->chemistry == CHEMISTRY_LFP ? lfp_mv : four_volt_mv;
    int32_t i = 0;

    while (i < POINTS - 2 && cell_mv > curve_mv[i + 1])
        i++;
    return interpolate(cell_mv, curve_mv[i], i * STEP_CPCT, curve_mv[i + 1], (i + 1) * STEP_CPCT);
}
