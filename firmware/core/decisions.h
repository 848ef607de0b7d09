/* What the core is asked for, and what it decides. */
#pragma once

#include "common/pack_report.h"
#include "common/roles.h"
#include "firmware/core/measurements.h"

#define CYCLE_MS 10

/* From the link and the console. None of these can loosen a setting or override protection. */
struct requests {
    bool reset_faults; /* this and the next hold for one cycle */
    bool reset_soc;    /* take it from the voltage again */
    bool stop, storage;
    bool enable; /* frame 0x309, like the enable input */
    /* Each is UNKNOWN, or lowers the setting of that name. */
    int32_t charge_max_ma, discharge_max_ma, soc_ceiling_cpct;
    int32_t local_day;    /* days since 1970 in local time; UNKNOWN if the clock is not set */
    int32_t local_second; /* of that day */
};

#define NO_REQUESTS                                                                                          \
    ((struct requests){ .charge_max_ma = UNKNOWN,                                                            \
                        .discharge_max_ma = UNKNOWN,                                                         \
                        .soc_ceiling_cpct = UNKNOWN,                                                         \
                        .local_day = UNKNOWN })

struct decisions {
    uint8_t outputs[OUTPUT_ROLE_COUNT]; /* 0 is off, 255 is on */
    uint16_t bleed[MODULES_MAX];        /* bit n: cell n */
    /* For modules that take a target in place of a mask: no cell at or below this may be bled. */
    int32_t bleed_floor_mv;
    /* Mode gateway only: the modules to look for on each chain, or 0 to switch it off. */
    uint8_t chain_modules[CHAINS_MAX];
    /* A main or precharge contactor is closed, or a charger or load is enabled. */
    bool connected;
    struct pack_report report;
};

static inline void output_set(struct decisions *decisions, enum output_role role, bool on)
{
    decisions->outputs[role] = on ? UINT8_MAX : 0;
}

static inline bool output_on(const struct decisions *decisions, enum output_role role)
{
    return decisions->outputs[role] != 0;
}
