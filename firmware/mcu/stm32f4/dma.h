/* Byte streams by DMA, which goes on while the processor waits for the flash. */
#pragma once

#include <stddef.h>

#include "firmware/mcu/stm32f4/registers.h"

/* The chip fixes which stream and channel each peripheral can use. */
struct dma_route {
    uint32_t controller; /* its base address; 0 for none */
    uint8_t stream, channel;
};

#define DMA_INBOX_BYTES 1024

/* Filled round and round. A reader that falls a whole turn behind loses that turn. */
struct dma_inbox {
    volatile uint8_t bytes[DMA_INBOX_BYTES];
    uint32_t stream_base; /* 0 until it listens */
    uint16_t next;
};

void dma_listen(struct dma_route route, const volatile uint32_t *data_register, struct dma_inbox *inbox);
size_t dma_take(struct dma_inbox *inbox, uint8_t *bytes, size_t size);

/* `bytes` must stay as they are while the stream is busy. */
void dma_send(struct dma_route route, const volatile uint32_t *data_register, const uint8_t *bytes,
              size_t count);
bool dma_busy(struct dma_route route);
void dma_stop(struct dma_route route);
