/* The state of the simulated Tesla ring, and the chip on each of its boards. */
#pragma once

#include "firmware/sim/devices/cells/monitors.h"

#define REGISTERS 0x50

enum {
    STATUS = 0x00,
    ALERTS = 0x20,
    FAULTS = 0x21,
    OVER_CELLS = 0x22,
    UNDER_CELLS = 0x23,
    ADC_CONTROL = 0x30,
    IO_CONTROL = 0x31,
    CB_CTRL = 0x32,
    CB_TIME = 0x33,
    CONVERT = 0x34,
    SHADOW = 0x3A,
    ADDRESS = 0x3B,
    RESET = 0x3C,
    OVER_LIMIT = 0x42,
    UNDER_LIMIT = 0x44
};

struct bq76 {
    uint8_t registers[REGISTERS];
    uint8_t address;
    bool replaying; /* its results come from a log */
    uint64_t boots_until_us, converts_until_us, bleeds_until_us, within_limits_us;
    double sensor_c[2], sensor_ohm[2]; /* the last conversion, which is slow to work out */
};

struct ring {
    struct mischief mischief;
    struct bq76 boards[MODULES_MAX];
    uint8_t crc_table[256];
    uint8_t frame[4];
    unsigned length, count;
    uint64_t byte_us, replies_until_us;
    bool fault_wire;
};

void bq76_reset(struct model *model, unsigned index);
void bq76_write(struct model *model, unsigned index, uint8_t at, uint8_t value);
/* Stops the bleeding whose time is up, and asks to be woken for the next. */
void bq76_end_timers(struct model *model);
