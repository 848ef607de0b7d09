#include "common/gateway/command.h"

#include "common/gateway/frames.h"

#define OUTPUTS_MASK 0x07

struct can_msg gateway_encode_command(const struct gateway_command *command)
{
    uint8_t code = (uint8_t)command->code;

    switch (command->code) {
    case GATEWAY_COMMAND_PORT:
        return (struct can_msg){ GATEWAY_ID_COMMAND, 3, { code, command->port, command->on } };
    case GATEWAY_COMMAND_MODULE_COUNT:
        return (struct can_msg){ GATEWAY_ID_COMMAND, 3, { code, command->port, command->module_count } };
    case GATEWAY_COMMAND_DATA_PORT:
        return (struct can_msg){ GATEWAY_ID_COMMAND,
                                 3,
                                 { code, (uint8_t)command->data_port, (uint8_t)command->speed } };
    case GATEWAY_COMMAND_OUTPUTS:
        return (struct can_msg){ GATEWAY_ID_COMMAND, 2, { code, command->mask & OUTPUTS_MASK } };
    case GATEWAY_COMMAND_ALLOW_BALANCING:
        return (
            struct can_msg){ GATEWAY_ID_COMMAND, 4, { code, command->port, command->on, command->module } };
    case GATEWAY_COMMAND_BLEED:
        break;
    }
    return (struct can_msg){ GATEWAY_ID_COMMAND,
                             command->mask > UINT8_MAX ? GATEWAY_WIDE_BLEED_LENGTH : 5,
                             { code, command->port, (uint8_t)command->mask, command->module, command->on,
                               (uint8_t)(command->mask >> 8) } };
}

static bool within(const struct can_msg *msg, size_t at, uint8_t low, uint8_t high)
{
    return at < msg->length && msg->data[at] >= low && msg->data[at] <= high;
}

static bool decode(const struct can_msg *msg, struct gateway_command *command)
{
    const uint8_t *data = msg->data;
    bool has_port = within(msg, 1, 1, GATEWAY_COMMAND_PORTS);

    switch (data[0]) {
    case GATEWAY_COMMAND_PORT:
        *command = (struct gateway_command){ .port = data[1], .on = data[2] };
        return has_port && within(msg, 2, 0, 1);
    case GATEWAY_COMMAND_MODULE_COUNT:
        *command = (struct gateway_command){ .port = data[1], .module_count = data[2] };
        return has_port && within(msg, 2, 1, GATEWAY_PORT_MODULES);
    case GATEWAY_COMMAND_DATA_PORT:
        *command = (struct gateway_command){ .data_port = data[1], .speed = data[2] };
        return within(msg, 1, GATEWAY_DATA_PORT_EXT2, GATEWAY_DATA_PORT_EXT) &&
               within(msg, 2, GATEWAY_SPEED_250K, GATEWAY_SPEED_800K);
    case GATEWAY_COMMAND_OUTPUTS:
        *command = (struct gateway_command){ .mask = data[1] & OUTPUTS_MASK };
        return msg->length >= 2;
    case GATEWAY_COMMAND_ALLOW_BALANCING:
        *command = (struct gateway_command){ .port = data[1], .on = data[2], .module = data[3] };
        return has_port && within(msg, 2, 0, 1) && within(msg, 3, 0, GATEWAY_PORT_MODULES);
    case GATEWAY_COMMAND_BLEED:
        *command =
            (struct gateway_command){ .port = data[1], .mask = data[2], .module = data[3], .on = data[4] };
        if (msg->length == GATEWAY_WIDE_BLEED_LENGTH)
            command->mask |= (uint16_t)((data[5] & 0xF) << 8);
        return has_port && within(msg, 3, 0, GATEWAY_PORT_MODULES) && within(msg, 4, 0, 1);
    default:
        return false;
    }
}

bool gateway_decode_command(const struct can_msg *msg, struct gateway_command *ret_command)
{
    struct gateway_command command;

    if (msg->id != GATEWAY_ID_COMMAND || msg->length == 0 || !decode(msg, &command))
        return false;
    command.code = msg->data[0];
    *ret_command = command;
    return true;
}
