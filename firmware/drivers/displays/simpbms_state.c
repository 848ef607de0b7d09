#include "firmware/drivers/displays/simpbms_state.h"

#include "common/roles.h"

enum simpbms_state simpbms_state_of(uint8_t state)
{
    switch (state) {
    case STATE_BOOT:
    case STATE_INIT:
        return SIMPBMS_BOOT;
    case STATE_DRIVE:
    case STATE_RUN:
        return SIMPBMS_DRIVE;
    case STATE_CHARGE:
    case STATE_CHARGING:
    case STATE_TOP_BALANCING:
        return SIMPBMS_CHARGE;
    case STATE_PRECHARGE:
        return SIMPBMS_PRECHARGE;
    case STATE_UNCONFIGURED:
    case STATE_FAULT:
        return SIMPBMS_ERROR;
    default:
        return SIMPBMS_READY;
    }
}

const char *simpbms_state_name(enum simpbms_state state)
{
    return choice_name("Boot\0Ready\0Drive\0Charge\0Precharge\0Error\0", (int32_t)state);
}
