#include "firmware/drivers/cells/ntc.h"

#define LN2_Q16 45426
#define INVERSE_25C INT64_C(3354016435) /* 1 / 298.15 K, in 1e-12 / K */
#define INVERSE_HOTTEST 1000000000      /* 1000 K */

/* Times 65536. With the mantissa m from 1 to 2, ln m = 2 artanh z for z = (m - 1) / (m + 1). */
static int32_t ln_q16(uint32_t value)
{
    const int shift = __builtin_clz(value | 1);
    const uint32_t mantissa = (value | !value) << shift >> 16;
    const uint32_t z = ((mantissa - 0x8000) << 16) / (mantissa + 0x8000), z2 = z * z >> 16;
    const uint32_t series = 0x10000 + (z2 * (21845 + (z2 * (13107 + z2 / 7) >> 16)) >> 16);

    return (31 - shift) * LN2_Q16 + (int32_t)(z * series >> 15);
}

static int32_t dc_from_inverse(int64_t inverse)
{
    const int64_t centikelvin =
        INT64_C(100000000000000) / (inverse > INVERSE_HOTTEST ? inverse : INVERSE_HOTTEST);

    return ((int32_t)centikelvin - 10) / 10 - 2730;
}

int32_t ntc_curve_dc(const struct ntc_curve *curve, uint32_t ohm)
{
    const int64_t ln = ln_q16(ohm), ln3 = (ln * ln >> 16) * ln >> 16;

    return dc_from_inverse(curve->a + ((curve->b * ln + curve->c * ln3) >> 16));
}

int32_t ntc_beta_dc(uint32_t ohm_at_25c, uint32_t beta_k, uint32_t ohm)
{
    const int64_t per_ln_q16 = 15258789 / beta_k; /* 1e12 / 65536 */

    return dc_from_inverse(INVERSE_25C + per_ln_q16 * (ln_q16(ohm) - ln_q16(ohm_at_25c)));
}
