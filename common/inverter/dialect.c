#include "common/inverter/dialect.h"

#include <stddef.h>

const char *const dialect_names[] = {
    [DIALECT_AUTO] = "auto",
    [DIALECT_VICTRON] = "victron",
    [DIALECT_SMA] = "sma",
    [DIALECT_PYLONTECH] = "pylontech",
    [DIALECT_DEYE] = "deye",
    [DIALECT_DISCOVER] = "discover",
    [DIALECT_LG] = "lg",
    [DIALECT_LUXPOWER] = "luxpower",
    [DIALECT_SIMPBMS] = "simpbms",
    [DIALECT_BYD_HV] = "byd-hv",
    [DIALECT_PYLONTECH_HV] = "pylontech-hv",
    [DIALECT_COUNT] = NULL,
};

const char *const current_sign_names[] = { "auto", "charge-positive", "discharge-positive", NULL };
const char *const voltage_scale_names[] = { "auto", "0.01", "0.1", NULL };
