#include "firmware/mcu/stm32f4/dma.h"

#include "firmware/mcu/stm32f4/clocks.h"

#define STREAM_STRIDE 0x18U
#define STREAM_FLAGS 0x3DU
#define TO_PERIPHERAL 1U

/* With this as the base, the names of stream 0 reach the route's stream. */
static uint32_t stream_base(struct dma_route route)
{
    return route.controller + route.stream * STREAM_STRIDE;
}

bool dma_busy(struct dma_route route)
{
    return DMA_S0CR(stream_base(route)) & DMA_S0CR_EN;
}

void dma_stop(struct dma_route route)
{
    clocks_enable(&RCC_AHB1ENR, RCC_AHB1ENR_DMA1EN | RCC_AHB1ENR_DMA2EN);
    DMA_S0CR(stream_base(route)) &= ~DMA_S0CR_EN;
    while (dma_busy(route)) {
    }
}

static void start(struct dma_route route, const volatile uint32_t *data_register,
                  const volatile uint8_t *memory, size_t count, uint32_t mode)
{
    static const uint8_t flags_at[] = { 0, 6, 16, 22 };
    const uint32_t base = stream_base(route), flags = STREAM_FLAGS << flags_at[route.stream % 4];

    if (route.stream < 4)
        DMA_LIFCR(route.controller) = flags;
    else
        DMA_HIFCR(route.controller) = flags;
    DMA_S0PAR(base) = (uint32_t)data_register;
    DMA_S0M0AR(base) = (uint32_t)memory;
    DMA_S0NDTR(base) = count;
    memory_barrier();
    DMA_S0CR(base) = DMA_S0CR_CHSEL((uint32_t)route.channel) | DMA_S0CR_MINC | mode | DMA_S0CR_EN;
}

void dma_listen(struct dma_route route, const volatile uint32_t *data_register, struct dma_inbox *inbox)
{
    dma_stop(route);
    inbox->stream_base = stream_base(route);
    inbox->next = 0;
    start(route, data_register, inbox->bytes, DMA_INBOX_BYTES, DMA_S0CR_CIRC);
}

size_t dma_take(struct dma_inbox *inbox, uint8_t *bytes, size_t size)
{
    if (!inbox->stream_base)
        return 0;
    const uint32_t end = (DMA_INBOX_BYTES - DMA_S0NDTR(inbox->stream_base)) % DMA_INBOX_BYTES;
    size_t count = 0;

    for (; count < size && inbox->next != end; inbox->next = (inbox->next + 1U) % DMA_INBOX_BYTES)
        bytes[count++] = inbox->bytes[inbox->next];
    return count;
}

void dma_send(struct dma_route route, const volatile uint32_t *data_register, const uint8_t *bytes,
              size_t count)
{
    start(route, data_register, bytes, count, DMA_S0CR_DIR(TO_PERIPHERAL));
}
