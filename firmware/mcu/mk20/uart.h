/* A UART's queues, and the body of its interrupt handler, which the wait for the flash also runs. */
#pragma once

#include "firmware/mcu/cortex-m/ring.h"
#include "firmware/mcu/mk20/registers.h"

#define DISPLAY_UART 1U
#define MODULES_UART 2U
#define UART_RECEIVING (UART_C2_TE | UART_C2_RE | UART_C2_RIE)

struct uart {
    struct ring received, to_send;
    bool started;
};

extern struct uart modules_uart;

ALWAYS_INLINE void uart_serve(struct uart *uart, unsigned unit)
{
    const unsigned status = UART_S1(unit);

    /* Reading the data after the status also clears an overrun, which would block the receiver. */
    if (status & (UART_S1_RDRF | UART_S1_OR)) {
        const uint8_t byte = UART_D(unit);

        if (ring_room(&uart->received) > 0)
            ring_put(&uart->received, byte);
    }
    const size_t waiting = ring_count(&uart->to_send);

    if (status & UART_S1_TDRE && waiting > 0) {
        UART_D(unit) = ring_take(&uart->to_send);
        if (waiting == 1)
            UART_C2(unit) = UART_RECEIVING;
    }
}
