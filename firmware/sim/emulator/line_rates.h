/* The rates at which real devices talk. A divider that gives any other is the firmware's mistake. */
#pragma once

#include "firmware/sim/emulator/bus.h"

bool serial_rate_is_usual(uint32_t baud);

/* One bit, in time quanta: before the sample, after it, and the widest resynchronisation. */
struct can_timing {
    uint32_t quanta_per_s;
    unsigned sample_quanta, phase2_quanta, jump_quanta;
};

/* Returns the bit rate. Fails in the name of that register if a real bus would not work so. */
uint32_t can_checked_rate(const struct peripheral *can, uint32_t offset, struct can_timing timing);
