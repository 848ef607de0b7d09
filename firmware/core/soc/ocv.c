#include "firmware/core/soc/ocv.h"

#include "firmware/core/soc/float_math.h"

/* From 10 to 98 %. */
#define PLATEAU_FIRST 3
#define PLATEAU_LAST 21
#define PLATEAU_MARGIN_MV 30

/* clang-format off */
static const uint8_t percents[OCV_POINTS] =
    {    0,    2,    5,   10,   15,   20,   25,   30,   35,   40,   45,   50,
        55,   60,   65,   70,   75,   80,   85,   90,   95,   98,  100 };

/*
 * NCA is a Panasonic NCR18650PF at C/20 and 25 degrees C, from P. Kollmeyer, "Panasonic 18650PF Li-ion Battery
 * Data", doi:10.17632/wykht8y7tg.1, CC BY 4.0. The others are typical of their kind and were not measured.
 */
static const struct ocv curves[] = {
    [CHEMISTRY_NCA] = {
    { 2500, 3076, 3256, 3331, 3403, 3461, 3509, 3545, 3574, 3602, 3631, 3666,
      3713, 3770, 3818, 3860, 3901, 3946, 4001, 4054, 4094, 4128, 4180 }, 0.010F, false },
    [CHEMISTRY_NMC] = {
    { 2900, 3280, 3410, 3470, 3515, 3552, 3582, 3605, 3624, 3642, 3662, 3686,
      3718, 3760, 3806, 3852, 3900, 3950, 4002, 4056, 4114, 4152, 4185 }, 0.020F, false },
    [CHEMISTRY_LMO] = {
    { 2900, 3330, 3510, 3620, 3680, 3730, 3775, 3815, 3850, 3880, 3905, 3926,
      3946, 3965, 3985, 4005, 4025, 4045, 4065, 4086, 4112, 4142, 4175 }, 0.020F, false },
    [CHEMISTRY_LFP] = {
    { 2500, 2920, 3110, 3200, 3218, 3242, 3262, 3277, 3285, 3288, 3290, 3292,
      3295, 3300, 3312, 3324, 3328, 3330, 3332, 3334, 3338, 3355, 3450 }, 0.015F, true },
};
/* clang-format on */

/* The point that each of the ocv_mv settings stands for. */
static const uint8_t user_points[] = { 0, 2, 3, 5, 7, 9, 11, 13, 15, 17, 19, 20, 22 };
_Static_assert(sizeof user_points == ARRAY_SIZE(((struct settings *)0)->ocv_mv), "a point for each setting");

struct refusal ocv_load(struct ocv *ret_ocv, const struct settings *settings)
{
    const struct ocv *usual = &curves[settings->chemistry];
    const struct setting *last_set = NULL;
    struct refusal refusal = ACCEPTED;
    int32_t from_shift_mv = 0;
    unsigned from = 0;

    *ret_ocv = *usual;
    for (unsigned user = 0; user < sizeof user_points; user++) {
        const unsigned to = user_points[user];
        const bool set = known(settings->ocv_mv[user]);
        const int32_t shift_mv = set ? settings->ocv_mv[user] - usual->mv[to] : 0;

        if (set)
            last_set = SETTING(ocv_mv) + user;
        else if (to < OCV_POINTS - 1)
            continue;

        /* Stretching the usual shape between two rising points keeps it rising. */
        const int32_t from_mv = usual->mv[from] + from_shift_mv, to_mv = usual->mv[to] + shift_mv;

        if (to && to_mv <= from_mv && !refusal.reason)
            refusal = refuse(REFUSAL_OUT_OF_RANGE, last_set, NULL);
        for (unsigned i = from + 1; i < to; i++)
            ret_ocv->mv[i] = (int16_t)(from_mv + (to_mv - from_mv) * (usual->mv[i] - usual->mv[from]) /
                                                     (usual->mv[to] - usual->mv[from]));
        ret_ocv->mv[to] = (int16_t)to_mv;
        from = to;
        from_shift_mv = shift_mv;
    }
    for (unsigned i = 1; i < OCV_POINTS; i++)
        ret_ocv->mv[i] = (int16_t)max32(ret_ocv->mv[i], ret_ocv->mv[i - 1] + 1);
    return refusal;
}

/* Both work in whole microvolts and thousandths of a percent, which is many times quicker with no FPU. */
float ocv_volts(const struct ocv *ocv, float soc)
{
    const int32_t milli_percent = (int32_t)(limited(soc, -1, 2) * 1e5F);
    unsigned i = 0;

    while (i < OCV_POINTS - 2 && milli_percent >= 1000 * percents[i + 1])
        i++;

    const int32_t cell_uv = 1000 * ocv->mv[i] + (milli_percent - 1000 * percents[i]) *
                                                    (ocv->mv[i + 1] - ocv->mv[i]) /
                                                    (percents[i + 1] - percents[i]);

    return 1e-6F * (float)cell_uv;
}

float ocv_soc(const struct ocv *ocv, float cell_v)
{
    const int32_t cell_uv = (int32_t)(limited(cell_v, 0, 10) * 1e6F);
    unsigned i = 0;

    while (i < OCV_POINTS - 2 && cell_uv >= 1000 * ocv->mv[i + 1])
        i++;

    const int32_t milli_percent = 1000 * percents[i] + (cell_uv - 1000 * ocv->mv[i]) *
                                                           (percents[i + 1] - percents[i]) /
                                                           (ocv->mv[i + 1] - ocv->mv[i]);

    return 1e-5F * (float)max32(min32(milli_percent, 100000), 0);
}

float ocv_slope(const struct ocv *ocv, float soc, float span)
{
    soc = limited(soc, span, 1 - span);
    return (ocv_volts(ocv, soc + span) - ocv_volts(ocv, soc - span)) / (2 * span);
}

bool ocv_tells(const struct ocv *ocv, float cell_v)
{
    const int32_t cell_mv = rounded(cell_v * 1000);

    return !ocv->has_plateau || cell_mv < ocv->mv[PLATEAU_FIRST] - PLATEAU_MARGIN_MV ||
           cell_mv > ocv->mv[PLATEAU_LAST] + PLATEAU_MARGIN_MV;
}
