#include "firmware/mcu/cortex-m/ring.h"

_Static_assert((HAL_SERIAL_QUEUE & (HAL_SERIAL_QUEUE - 1)) == 0, "the counters wrap at a power of two");

size_t ring_put_bytes(struct ring *ring, const uint8_t *bytes, size_t count)
{
    size_t done = 0;

    for (; done < count && ring_room(ring) > 0; done++)
        ring_put(ring, bytes[done]);
    return done;
}

size_t ring_take_bytes(struct ring *ring, uint8_t *bytes, size_t size)
{
    size_t done = 0;

    for (; done < size && ring_count(ring) > 0; done++)
        bytes[done] = ring_take(ring);
    return done;
}
