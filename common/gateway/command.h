/* The Battery Gateway's commands on 0x598. It stores none of them, and counts ports and modules from 1 here.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/can_msg.h"

#define GATEWAY_COMMAND_PORTS 2
/* packgate's addition: a GATEWAY_COMMAND_BLEED of exactly this length ends in the mask of cells 9 to 12. */
#define GATEWAY_WIDE_BLEED_LENGTH 6
#define GATEWAY_SWITCH_PAUSE_MS 1000 /* between two GATEWAY_COMMAND_PORT */

enum gateway_command_code {
    GATEWAY_COMMAND_PORT = 0x01,            /* port, on */
    GATEWAY_COMMAND_MODULE_COUNT = 0x02,    /* port, module_count: before the port is switched on */
    GATEWAY_COMMAND_DATA_PORT = 0x05,       /* data_port, speed */
    GATEWAY_COMMAND_OUTPUTS = 0x10,         /* mask */
    GATEWAY_COMMAND_ALLOW_BALANCING = 0x20, /* port, on, module */
    GATEWAY_COMMAND_BLEED = 0x21,           /* port, mask, module, on: activates the whole set */
};

enum gateway_data_port {
    GATEWAY_DATA_PORT_EXT2 = 1,
    GATEWAY_DATA_PORT_EXT = 2,
};

enum gateway_speed {
    GATEWAY_SPEED_250K,
    GATEWAY_SPEED_500K,
    GATEWAY_SPEED_800K,
};

struct gateway_command {
    enum gateway_command_code code;
    uint8_t port;
    uint8_t module_count;
    uint8_t module; /* 0: all */
    uint16_t mask;
    bool on;
    enum gateway_data_port data_port;
    enum gateway_speed speed;
};

struct can_msg gateway_encode_command(const struct gateway_command *command);

/* False for another ID or command, a frame that is too short, or a value out of range. */
bool gateway_decode_command(const struct can_msg *msg, struct gateway_command *ret_command);
