/* One exchange at a time on the UART ring of Tesla module boards. Every byte sent comes back. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define RING_BAUD 612500
#define RING_UNASSIGNED 0x00
#define RING_BROADCAST 0x3F
#define RING_HEADER 3
#define RING_READ_MAX 19

enum ring_result {
    RING_BUSY,
    RING_DONE,
    RING_UNANSWERED, /* the request came back alone */
    RING_DAMAGED,
    RING_OPEN /* nothing came back */
};

struct ring {
    uint32_t active_ms; /* when a byte was last sent or heard */
    uint8_t request[RING_HEADER + 1];
    uint8_t reply[RING_HEADER + RING_READ_MAX + 1];
    uint8_t expected, heard;
};

void ring_read(struct ring *ring, unsigned address, uint8_t first_register, uint8_t count, uint32_t now_ms);
void ring_write(struct ring *ring, unsigned address, uint8_t to_register, uint8_t value, uint32_t now_ms);
enum ring_result ring_collect(struct ring *ring, uint32_t now_ms);
