/* Thermistors, in integers. */
#pragma once

#include <stdint.h>

/* Steinhart-Hart: 1 / T = a + b ln R + c (ln R)^3, with R in ohms and each constant in 1e-12 / K. */
struct ntc_curve {
    int32_t a, b, c;
};

/* A short circuit reads as several hundred degrees. */
int32_t ntc_curve_dc(const struct ntc_curve *curve, uint32_t ohm);
int32_t ntc_beta_dc(uint32_t ohm_at_25c, uint32_t beta_k, uint32_t ohm);
