/* The serial ports: the modules on UART2, the display on UART1, and the console on USB. */
#include "firmware/mcu/mk20/uart.h"

#include "firmware/mcu/mk20/mk20.h"
#include "firmware/mcu/mk20/usb.h"

#define MUX_UART 3U

struct uart modules_uart;
static struct uart display_uart;

static const struct place {
    struct uart *uart;
    uint32_t clock_hz, gate;
    uint8_t unit, irq, rx_pin, tx_pin;
    enum irq_priority priority;
} modules = { &modules_uart, BUS_HZ, SIM_SCGC4_UART2, MODULES_UART, IRQ_UART2_RX_TX, 7, 8, PRIORITY_URGENT },
  display = {
      &display_uart, CORE_HZ, SIM_SCGC4_UART1, DISPLAY_UART, IRQ_UART1_RX_TX, 9, 10, PRIORITY_NORMAL
  };

static const struct place *place_of(enum serial_port port)
{
    return port == SERIAL_MODULES ? &modules : &display;
}

void uart1_interrupt(void)
{
    uart_serve(&display_uart, DISPLAY_UART);
}

void uart2_interrupt(void)
{
    uart_serve(&modules_uart, MODULES_UART);
}

void hal_serial_start(enum serial_port port, uint32_t baud, bool invert_rx)
{
    if (port == SERIAL_CONSOLE)
        return;
    const struct place *place = place_of(port);
    const unsigned unit = place->unit;
    const uint32_t divider = (2 * place->clock_hz + baud / 2) / baud; /* in 32nds */

    irq_disable(place->irq);
    SIM_SCGC4 |= place->gate;
    UART_C2(unit) = 0;
    UART_BDH(unit) = (uint8_t)(divider >> 13);
    UART_BDL(unit) = (uint8_t)(divider >> 5);
    UART_C4(unit) = divider % 32;
    UART_S2(unit) = invert_rx ? UART_S2_RXINV : 0;
    pin_configure(place->rx_pin, PORT_PCR_MUX(MUX_UART) | PORT_PCR_PE | PORT_PCR_PS | PORT_PCR_PFE);
    pin_configure(place->tx_pin, PORT_PCR_MUX(MUX_UART) | PORT_PCR_SRE | PORT_PCR_DSE);
    *place->uart = (struct uart){ .started = true };
    UART_C2(unit) = UART_RECEIVING;
    irq_enable(place->irq, place->priority);
}

size_t hal_serial_room(enum serial_port port)
{
    return port == SERIAL_CONSOLE ? usb_serial_room() : ring_room(&place_of(port)->uart->to_send);
}

size_t hal_serial_write(enum serial_port port, const uint8_t *bytes, size_t count)
{
    if (port == SERIAL_CONSOLE)
        return usb_serial_write(bytes, count);
    const struct place *place = place_of(port);
    const size_t taken = ring_put_bytes(&place->uart->to_send, bytes, count);

    /* The handler may already have sent it all, and with nothing to send it would never be left. */
    interrupts_off();
    if (ring_count(&place->uart->to_send) > 0)
        UART_C2(place->unit) = UART_RECEIVING | UART_C2_TIE;
    interrupts_on();
    return taken;
}

size_t hal_serial_read(enum serial_port port, uint8_t *bytes, size_t size)
{
    return port == SERIAL_CONSOLE ? usb_serial_read(bytes, size)
                                  : ring_take_bytes(&place_of(port)->uart->received, bytes, size);
}
