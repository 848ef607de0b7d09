#include "firmware/mcu/cortex-m/ring.h"

_Static_assert((HAL_SERIAL_QUEUE & (HAL_SERIAL_QUEUE - 1)) == 0, "the counters wrap at a power of two");

size_t ring_put_bytes(struct ring *ring, const uint8_t *bytes, size_t count)
{
    const size_t room = ring_room(ring), moved = count < room ? count : room;
    const uint32_t first = ring->put_count;

    for (size_t i = 0; i < moved; i++)
        ring->bytes[(first + i) % HAL_SERIAL_QUEUE] = bytes[i];
    ring->put_count = first + moved;
    return moved;
}

size_t ring_take_bytes(struct ring *ring, uint8_t *bytes, size_t size)
{
    const size_t waiting = ring_count(ring), moved = size < waiting ? size : waiting;
    const uint32_t first = ring->taken_count;

    for (size_t i = 0; i < moved; i++)
        bytes[i] = ring->bytes[(first + i) % HAL_SERIAL_QUEUE];
    ring->taken_count = first + moved;
    return moved;
}
