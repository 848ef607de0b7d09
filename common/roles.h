/* The controller's states, and what its inputs and outputs can be for. */
#pragma once

#include "common/choice.h"

/* clang-format off */
#define PACK_STATES(X)                                                                                       \
    X(STATE_UNCONFIGURED, "unconfigured")                                                                    \
    X(STATE_BOOT, "boot")                   /* waiting for the first readings */                             \
    X(STATE_READY, "ready")                 /* open, and nothing asks to close */                            \
    X(STATE_PRECHARGE, "precharge")                                                                          \
    X(STATE_DRIVE, "drive")                                                                                  \
    X(STATE_CHARGE, "charge")                                                                                \
    X(STATE_RUNNING, "running")             /* mode ess, closed */                                           \
    X(STATE_UNLOADING, "unloading")         /* limits are zero; about to open */                             \
    X(STATE_FAULT, "fault")                                                                                  \
    X(STATE_STOPPED, "stopped")             /* by remote command */                                          \
    X(STATE_GATEWAY, "gateway")                                                                              \
    X(STATE_INIT, "init")                   /* from here on, mode evcc */                                    \
    X(STATE_STANDBY, "standby")                                                                              \
    X(STATE_RUN, "run")                                                                                      \
    X(STATE_PRE_CHARGE, "pre_charge")       /* wakes the EVCC; nothing is precharged */                      \
    X(STATE_CHARGING, "charging")                                                                            \
    X(STATE_TOP_BALANCING, "top_balancing")                                                                  \
    X(STATE_POST_CHARGE, "post_charge")

#define OUTPUT_ROLES(X)                                                                                      \
    X(OUTPUT_NONE, "none")                                                                                   \
    X(OUTPUT_NEGATIVE, "negative")                                                                           \
    X(OUTPUT_PRECHARGE, "precharge")                                                                         \
    X(OUTPUT_POSITIVE, "positive")                                                                           \
    X(OUTPUT_CHARGE_ENABLE, "charge_enable")                                                                 \
    X(OUTPUT_DISCHARGE_ENABLE, "discharge_enable")                                                           \
    X(OUTPUT_TRIP, "trip")                  /* on trips the breaker */                                       \
    X(OUTPUT_HEATER, "heater")                                                                               \
    X(OUTPUT_COOLER, "cooler")                                                                               \
    X(OUTPUT_FAULT_LAMP, "fault_lamp")                                                                       \
    X(OUTPUT_RELAY1, "relay1")                                                                               \
    X(OUTPUT_RELAY2, "relay2")                                                                               \
    X(OUTPUT_RELAY3, "relay3")                                                                               \
    X(OUTPUT_RELAY4, "relay4")                                                                               \
    X(OUTPUT_SINK1, "sink1")                /* set by the 0x598 command */                                   \
    X(OUTPUT_SINK2, "sink2")                                                                                 \
    X(OUTPUT_SINK3, "sink3")                                                                                 \
    X(OUTPUT_DCDC, "dcdc")                                                                                   \
    X(OUTPUT_EVCC_POWER, "evcc_power")                                                                       \
    X(OUTPUT_EVCC_LOOP, "evcc_loop")        /* on closes the fault loop: no fault */                         \
    X(OUTPUT_PILOT_READY, "pilot_ready")    /* on asks the charging station for power */                     \
    X(OUTPUT_PUMP, "pump")                  /* this and the gauges take any level; the rest are on or off */ \
    X(OUTPUT_SOC_GAUGE, "soc_gauge")                                                                         \
    X(OUTPUT_CURRENT_GAUGE, "current_gauge")

#define INPUT_ROLES(X)                                                                                       \
    X(INPUT_NONE, "none")                                                                                    \
    X(INPUT_KEY, "key")                                                                                      \
    X(INPUT_AC_PRESENT, "ac_present")                                                                        \
    X(INPUT_STORAGE, "storage")                                                                              \
    X(INPUT_ENABLE, "enable")                                                                                \
    X(INPUT_ALTERNATE_CURRENT, "alternate_current")                                                          \
    X(INPUT_PILOT, "pilot")                                                                                  \
    X(INPUT_POSITIVE_AUX, "positive_aux")   /* on while that contactor is closed */                          \
    X(INPUT_NEGATIVE_AUX, "negative_aux")                                                                    \
    X(INPUT_RESET, "reset")                                                                                  \
    X(INPUT_EXTERNAL, "external")           /* for the relays' logic */                                      \
    X(INPUT_RUN, "run")                                                                                      \
    X(INPUT_CHARGING, "charging")                                                                            \
    X(INPUT_EVSE_DISCONNECTED, "evse_disconnected")                                                          \
    X(INPUT_MODULE_LOOP, "module_loop")     /* this and the next three are on at a fault */                  \
    X(INPUT_BATTERY_MONITOR, "battery_monitor")                                                              \
    X(INPUT_WATER1, "water1")                                                                                \
    X(INPUT_WATER2, "water2")

#define CHARGE_PHASES(X)                                                                                     \
    X(PHASE_BULK, "bulk") X(PHASE_ABSORPTION, "absorption") X(PHASE_FLOAT, "float")

enum pack_state { PACK_STATES(CHOICE_ENUM) STATE_COUNT };
enum output_role { OUTPUT_ROLES(CHOICE_ENUM) OUTPUT_ROLE_COUNT };
enum input_role { INPUT_ROLES(CHOICE_ENUM) INPUT_ROLE_COUNT };
enum charge_phase { CHARGE_PHASES(CHOICE_ENUM) PHASE_COUNT };
/* clang-format on */

#define ROLE_BIT(role) (UINT32_C(1) << (role))

/* Lists for choice_name() and choice_find(). */
extern const char state_names[], output_role_names[], input_role_names[], charge_phase_names[];
