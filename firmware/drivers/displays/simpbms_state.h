/* Our states as the six that SimpBMS's screen and display know. */
#pragma once

#include <stdint.h>

enum simpbms_state {
    SIMPBMS_BOOT,
    SIMPBMS_READY,
    SIMPBMS_DRIVE,
    SIMPBMS_CHARGE,
    SIMPBMS_PRECHARGE,
    SIMPBMS_ERROR
};

/* `state` is an enum pack_state. */
enum simpbms_state simpbms_state_of(uint8_t state);
const char *simpbms_state_name(enum simpbms_state state);
