/* Which cells behind a gateway to bleed. No I/O. */
#pragma once

#include "common/gateway/command.h"
#include "daemon/pack/model.h"

struct balance_limits {
    int32_t min_mv, gap_mv; /* a cell is bled if it is above the first, and this far above the lowest */
    int32_t max_mdegc;
};

struct balance_choice {
    uint16_t cells[GATEWAY_COMMAND_PORTS][GATEWAY_PORT_MODULES]; /* bit n: cell n */
    unsigned cell_count;
    bool switches_on; /* a module reports that it bleeds */
};

/* Returns why no cell may be bled now, or NULL. `modules` must hold only fresh values. */
const char *balance_choose(const struct pack_modules *modules, const struct balance_limits *limits,
                           struct balance_choice *ret_choice);
