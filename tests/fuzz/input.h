/* Reads a fuzzer's bytes as numbers and frames. Past the end, everything is zero. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "common/bytes.h"
#include "common/can_msg.h"

struct input {
    const uint8_t *bytes;
    size_t size;
};

/* The next `count` bytes, or as many as there are. */
static inline struct input take_part(struct input *input, size_t count)
{
    const struct input part = { input->bytes, count < input->size ? count : input->size };

    input->bytes += part.size;
    input->size -= part.size;
    return part;
}

/* Little endian, of up to four bytes. */
static inline uint32_t take_number(struct input *input, size_t count)
{
    const struct input part = take_part(input, count);
    uint32_t number = 0;

    for (size_t i = 0; i < part.size; i++)
        number |= (uint32_t)part.bytes[i] << 8 * i;
    return number;
}

static inline uint8_t take_byte(struct input *input)
{
    return (uint8_t)take_number(input, 1);
}

/* Any frame that a bus can carry. The reverse of seed_frame(). */
static inline struct can_msg take_frame(struct input *input)
{
    const uint32_t id = take_number(input, 4);
    const uint8_t length = take_byte(input) & 15;
    struct can_msg msg = { .id = id & (id & CAN_MSG_EXTENDED ? CAN_MSG_EXTENDED | 0x1FFFFFFF : 0x7FF),
                           .length = length < 8 ? length : 8 };

    for (size_t i = 0; i < sizeof msg.data; i++)
        msg.data[i] = take_byte(input);
    return msg;
}
