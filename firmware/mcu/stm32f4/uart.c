/* The serial ports. They use DMA: a word of flash takes as long to write as a Tesla module's byte to arrive.
 */
#include "firmware/mcu/cortex-m/ring.h"
#include "firmware/mcu/stm32f4/dma.h"
#include "firmware/mcu/stm32f4/stm32f4.h"

#define AF_USART 7
#define CONSOLE_BAUD 115200

static const struct place {
    uint32_t base, clock_hz;
    volatile uint32_t *gates;
    uint32_t gate;
    struct dma_route tx, rx;
    uint8_t tx_pin, rx_pin;
} places[SERIAL_PORT_COUNT] = {
    [SERIAL_CONSOLE] = { USART2_BASE, APB1_HZ, &RCC_APB1ENR, RCC_APB1ENR_USART2EN, .tx = { DMA1_BASE, 6, 4 },
                         .rx = { DMA1_BASE, 5, 4 }, PA(2), PA(3) },
    [SERIAL_MODULES] = { USART3_BASE, APB1_HZ, &RCC_APB1ENR, RCC_APB1ENR_USART3EN, .tx = { DMA1_BASE, 4, 7 },
                         .rx = { DMA1_BASE, 1, 4 }, PC(10), PC(11) },
    /* The display only listens. */
    [SERIAL_DISPLAY] = { USART1_BASE, APB2_HZ, &RCC_APB2ENR, RCC_APB2ENR_USART1EN, .tx = { DMA2_BASE, 7, 4 },
                         .tx_pin = PA(9) },
};

static struct uart {
    struct dma_inbox received;
    struct ring to_send;
    uint8_t leaving[HAL_SERIAL_QUEUE]; /* in one piece, so that no message is torn where the ring wraps */
    bool started;
} uarts[SERIAL_PORT_COUNT];

/* This chip cannot invert a line, so the circuit in front of the pin must. */
void hal_serial_start(enum serial_port port, uint32_t baud, bool invert_rx)
{
    const struct place *place = &places[port];
    const bool listens = place->rx.controller;
    const uint32_t rate = port == SERIAL_CONSOLE ? CONSOLE_BAUD : baud;

    (void)invert_rx;
    clocks_enable(place->gates, place->gate);
    dma_stop(place->tx);
    USART_CR1(place->base) = 0;
    uarts[port].to_send.taken_count = uarts[port].to_send.put_count;
    uarts[port].started = true;
    if (listens) {
        pin_as_function(place->rx_pin, AF_USART, PULL_UP);
        dma_listen(place->rx, &USART_DR(place->base), &uarts[port].received);
    }
    USART_BRR(place->base) = (place->clock_hz + rate / 2) / rate;
    USART_CR3(place->base) = USART_CR3_DMAT | (listens ? USART_CR3_DMAR : 0);
    USART_CR1(place->base) = USART_CR1_UE | USART_CR1_TE | (listens ? USART_CR1_RE : 0);
    pin_as_function(place->tx_pin, AF_USART, PULL_UP);
}

static void send_waiting(enum serial_port port)
{
    struct uart *uart = &uarts[port];
    const struct place *place = &places[port];

    if (uart->started && ring_count(&uart->to_send) > 0 && !dma_busy(place->tx))
        dma_send(place->tx, &USART_DR(place->base), uart->leaving,
                 ring_take_bytes(&uart->to_send, uart->leaving, sizeof uart->leaving));
}

void uart_poll(void)
{
    for (enum serial_port port = 0; port < SERIAL_PORT_COUNT; port++)
        send_waiting(port);
}

size_t hal_serial_room(enum serial_port port)
{
    return ring_room(&uarts[port].to_send);
}

size_t hal_serial_write(enum serial_port port, const uint8_t *bytes, size_t count)
{
    const size_t taken = ring_put_bytes(&uarts[port].to_send, bytes, count);

    send_waiting(port);
    return taken;
}

size_t hal_serial_read(enum serial_port port, uint8_t *bytes, size_t size)
{
    return dma_take(&uarts[port].received, bytes, size);
}

/* The ST-LINK does not say whether its port is open, and never holds the line up. */
bool hal_console_attached(void)
{
    return true;
}
