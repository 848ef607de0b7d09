#include "firmware/drivers/cells/tesla/tesla_ring.h"

#include <string.h>

#include "common/crc.h"
#include "firmware/hal.h"

#define CRC_POLYNOMIAL 0x07
#define TAKEN_BY_UNASSIGNED 0x80
#define FIRST_BYTE_MS 6
#define QUIET_MS 2

static void send(struct ring *ring, size_t length, unsigned expected, uint32_t now_ms)
{
    /* What is left of a late or overlong reply would shift the next one. */
    while (hal_serial_read(SERIAL_MODULES, ring->reply, sizeof ring->reply) == sizeof ring->reply)
        continue;
    hal_serial_write(SERIAL_MODULES, ring->request, length);
    ring->expected = (uint8_t)expected;
    ring->heard = 0;
    ring->active_ms = now_ms;
}

void ring_read(struct ring *ring, unsigned address, uint8_t first_register, uint8_t count, uint32_t now_ms)
{
    ring->request[0] = (uint8_t)(address << 1);
    ring->request[1] = first_register;
    ring->request[2] = count;
    send(ring, RING_HEADER, RING_HEADER + count + 1U, now_ms);
}

void ring_write(struct ring *ring, unsigned address, uint8_t to_register, uint8_t value, uint32_t now_ms)
{
    ring->request[0] = (uint8_t)(address << 1 | 1);
    ring->request[1] = to_register;
    ring->request[2] = value;
    ring->request[3] = crc8(CRC_POLYNOMIAL, 0, ring->request, RING_HEADER);
    send(ring, RING_HEADER + 1, RING_HEADER + 1, now_ms);
}

enum ring_result ring_collect(struct ring *ring, uint32_t now_ms)
{
    const size_t count =
        hal_serial_read(SERIAL_MODULES, ring->reply + ring->heard, (size_t)(ring->expected - ring->heard));

    if (count > 0)
        ring->active_ms = now_ms;
    ring->heard = (uint8_t)(ring->heard + count);
    if (ring->heard < ring->expected && now_ms - ring->active_ms < (ring->heard ? QUIET_MS : FIRST_BYTE_MS))
        return RING_BUSY;
    if (ring->heard == 0)
        return RING_OPEN;

    /* The CRC covers the first byte as it was sent. */
    ring->reply[0] &= (uint8_t)~TAKEN_BY_UNASSIGNED;
    if (ring->heard < RING_HEADER || memcmp(ring->reply, ring->request, RING_HEADER) != 0)
        return RING_DAMAGED;
    if (ring->heard == RING_HEADER)
        return RING_UNANSWERED;
    if (ring->heard < ring->expected || crc8(CRC_POLYNOMIAL, 0, ring->reply, ring->heard) != 0)
        return RING_DAMAGED;
    return RING_DONE;
}
