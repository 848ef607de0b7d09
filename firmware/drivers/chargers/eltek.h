/* Eltek Valere EV Powercharger, as also fitted to the Volvo V60. */
#pragma once

#include <stdbool.h>

#include "common/can_msg.h"

enum eltek_state {
    ELTEK_IDLE = 1,
    ELTEK_CHARGING,
    ELTEK_RECOVERABLE_ERROR,
    ELTEK_PERMANENT_ERROR
};
enum eltek_frame {
    ELTEK_OUTPUT,
    ELTEK_SUPPLY,
    ELTEK_ERRORS
};

#define ELTEK_MAINS_HIGH 0x000008
#define ELTEK_DERATING 0x000080 /* the output stays on */
#define ELTEK_CONTROL_TIMEOUT 0x020000

/* A frame fills in the address, its own kind, and the members of that kind. */
struct eltek_report {
    int32_t address;
    enum eltek_frame frame;
    int32_t state, mains_ma, output_ma, output_mv;
    int32_t primary_c, secondary_c, mains_v, rated_w;
    uint32_t errors;
};

/* False if it is no whole status frame. */
bool eltek_decode(const struct can_msg *msg, struct eltek_report *report);
