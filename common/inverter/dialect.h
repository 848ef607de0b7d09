/* The ways in which batteries talk to inverters, as a receiver must tell them apart. */
#pragma once

#include <stdint.h>

enum dialect {
    DIALECT_AUTO,
    DIALECT_VICTRON,
    DIALECT_SMA,
    DIALECT_PYLONTECH,
    DIALECT_DEYE,
    DIALECT_DISCOVER,
    DIALECT_LG,
    DIALECT_LUXPOWER,
    DIALECT_SIMPBMS,
    DIALECT_BYD_HV,
    DIALECT_PYLONTECH_HV,
    DIALECT_COUNT,
};

enum current_sign {
    CURRENT_SIGN_AUTO,
    CURRENT_SIGN_CHARGE_POSITIVE,
    CURRENT_SIGN_DISCHARGE_POSITIVE,
};

/* Of the pack voltage in 0x356. */
enum voltage_scale {
    VOLTAGE_SCALE_AUTO,
    VOLTAGE_SCALE_10_MV,
    VOLTAGE_SCALE_100_MV,
};

/* All zeros detects everything. */
struct dialect_options {
    enum dialect dialect;
    enum current_sign current_sign;
    enum voltage_scale voltage_scale;
};

/* As the ini file spells them, in the order of the enums. Each list ends with NULL. */
extern const char *const dialect_names[];
extern const char *const current_sign_names[];
extern const char *const voltage_scale_names[];
