#pragma once

#include <stdint.h>

/* Part of the ID, as in SocketCAN, so that a 29-bit frame never equals the 11-bit ID of the same number. */
#define CAN_MSG_EXTENDED UINT32_C(0x80000000)

struct can_msg {
    uint32_t id;
    uint8_t length;
    uint8_t data[8];
};
