#include "firmware/sim/plant/curve.h"

#include "common/settings/settings.h"

/*
 * After the C/20 discharge of a Panasonic NCR18650PF by Phillip Kollmeyer (doi:10.17632/wykht8y7tg.1, CC BY
 * 4.0), raised by the drop under that load. The others are typical of their kind, and of no one cell.
 */
static const struct curve_point nca[] = {
    { -0.02, 0 },    { 0, 2500 },     { 0.021, 3090 }, { 0.043, 3239 }, { 0.064, 3291 }, { 0.108, 3346 },
    { 0.151, 3411 }, { 0.195, 3461 }, { 0.26, 3523 },  { 0.325, 3566 }, { 0.412, 3615 }, { 0.478, 3655 },
    { 0.521, 3689 }, { 0.587, 3762 }, { 0.652, 3825 }, { 0.717, 3880 }, { 0.782, 3935 }, { 0.848, 4004 },
    { 0.891, 4051 }, { 0.957, 4106 }, { 0.978, 4131 }, { 1, 4184 },     { 1.1, 4500 },   { 1.2, 5000 },
};
static const struct curve_point nmc[] = {
    { -0.02, 0 },   { 0, 2700 },    { 0.02, 3250 }, { 0.06, 3420 }, { 0.12, 3470 }, { 0.22, 3560 },
    { 0.32, 3610 }, { 0.42, 3645 }, { 0.52, 3700 }, { 0.62, 3795 }, { 0.72, 3885 }, { 0.82, 3980 },
    { 0.92, 4090 }, { 1, 4190 },    { 1.1, 4450 },  { 1.2, 5000 },
};
static const struct curve_point lmo[] = {
    { -0.02, 0 },   { 0, 2750 },    { 0.02, 3300 }, { 0.06, 3560 }, { 0.12, 3690 }, { 0.22, 3790 },
    { 0.32, 3865 }, { 0.42, 3920 }, { 0.52, 3955 }, { 0.62, 3990 }, { 0.72, 4030 }, { 0.82, 4070 },
    { 0.92, 4110 }, { 1, 4180 },    { 1.04, 4450 }, { 1.08, 5000 },
};
static const struct curve_point lfp[] = {
    { -0.01, 0 },   { 0, 2550 },    { 0.02, 2920 },  { 0.05, 3130 }, { 0.09, 3200 }, { 0.17, 3225 },
    { 0.27, 3268 }, { 0.37, 3286 }, { 0.58, 3296 },  { 0.68, 3322 }, { 0.78, 3329 }, { 0.96, 3338 },
    { 0.99, 3380 }, { 1, 3460 },    { 1.004, 3650 }, { 1.01, 4200 }, { 1.02, 5000 },
};

static const struct curve curves[] = {
    [CHEMISTRY_NCA] = { nca, ARRAY_SIZE(nca), 0.08, 0.05, 30, 3700 },
    [CHEMISTRY_NMC] = { nmc, ARRAY_SIZE(nmc), 0.06, 0.04, 30, 3700 },
    [CHEMISTRY_LMO] = { lmo, ARRAY_SIZE(lmo), 0.06, 0.04, 30, 3900 },
    [CHEMISTRY_LFP] = { lfp, ARRAY_SIZE(lfp), 0.06, 0.05, 60, 3290 },
};

const struct curve *curve_of(int32_t chemistry)
{
    return &curves[chemistry];
}

double curve_mv(const struct curve *curve, double charge, unsigned *segment)
{
    const struct curve_point *from;

    if (charge <= curve->points[0].charge)
        return curve->points[0].mv;
    if (charge >= curve->points[curve->count - 1].charge)
        return curve->points[curve->count - 1].mv;
    while (charge < curve->points[*segment].charge)
        --*segment;
    while (charge > curve->points[*segment + 1].charge)
        ++*segment;
    from = &curve->points[*segment];
    return from->mv + (from[1].mv - from->mv) * (charge - from->charge) / (from[1].charge - from->charge);
}

double curve_charge(const struct curve *curve, double mv)
{
    const struct curve_point *from = curve->points;

    while (from < curve->points + curve->count - 2 && mv > from[1].mv)
        from++;
    return from->charge + (from[1].charge - from->charge) * (mv - from->mv) / (from[1].mv - from->mv);
}
