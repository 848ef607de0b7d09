/* The whole pack in a few numbers, worked out once a cycle. */
#pragma once

#include "common/settings/settings.h"
#include "firmware/core/measurements.h"

/* The highest or the lowest of a set of channels. UNKNOWN while none has a value. */
struct extreme {
    int32_t latest; /* by each channel's last sample */
    int32_t value;  /* by its median */
    int32_t agreed; /* what all three samples of one channel reach */
    uint16_t place; /* of `value` */
};

struct summary {
    /* Over the channels that have a value, so that protection goes on while others are missing. */
    struct extreme cell_high, cell_low; /* mV */
    struct extreme hottest, coldest;    /* 0.1 degrees C */
    bool cells_whole, sensors_whole;    /* none is missing or broken */
    bool all_answer;                    /* every module delivers its cells */
    bool complete;                      /* every reading that protection needs is there */

    /* UNKNOWN unless the set is whole. */
    int32_t voltage_mv, cell_mean_mv, temperature_dc;

    struct samples current_ma, link_mv;

    uint16_t cell_count;
    uint32_t wild_samples; /* since the drivers started */
    uint8_t modules_online, modules_expected;
    /* The first of each kind, or PLACE_NONE. */
    uint16_t silent_module, partial_module, open_wire, broken_sensor;
    bool open_wire_agreed; /* three samples show a dead tap */
};

void summarise(const struct settings *settings, const struct measurements *measurements,
               struct summary *pack);
