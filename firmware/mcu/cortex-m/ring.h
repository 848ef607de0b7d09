/* A queue of bytes between an interrupt handler and the main loop. One side puts, and the other takes. */
#pragma once

#include "firmware/hal.h"
#include "firmware/mcu/cortex-m/cpu.h"

struct ring {
    volatile uint32_t put_count, taken_count;
    volatile uint8_t bytes[HAL_SERIAL_QUEUE];
};

ALWAYS_INLINE size_t ring_count(const struct ring *ring)
{
    return ring->put_count - ring->taken_count;
}

ALWAYS_INLINE size_t ring_room(const struct ring *ring)
{
    return HAL_SERIAL_QUEUE - ring_count(ring);
}

/* The caller has checked that there is room, or a byte. */
ALWAYS_INLINE void ring_put(struct ring *ring, uint8_t byte)
{
    const uint32_t count = ring->put_count;

    ring->bytes[count % HAL_SERIAL_QUEUE] = byte;
    ring->put_count = count + 1;
}

ALWAYS_INLINE uint8_t ring_take(struct ring *ring)
{
    const uint32_t count = ring->taken_count;
    const uint8_t byte = ring->bytes[count % HAL_SERIAL_QUEUE];

    ring->taken_count = count + 1;
    return byte;
}

/* Both return how many bytes they moved. */
size_t ring_put_bytes(struct ring *ring, const uint8_t *bytes, size_t count);
size_t ring_take_bytes(struct ring *ring, uint8_t *bytes, size_t size);
