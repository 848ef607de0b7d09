/* The vector table, and the way from the bootloader to the main loop. */
#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/cortex-m/vectors.h"
#include "firmware/mcu/mk20/mk20.h"
#include "firmware/mcu/mk20/usb.h"

#define IRQ_COUNT 95

VECTOR_TABLE(IRQ_COUNT, [IRQ_CAN0_ORed_Message_buffer] = can_interrupt, [IRQ_UART1_RX_TX] = uart1_interrupt,
             [IRQ_UART2_RX_TX] = uart2_interrupt, [IRQ_USB0] = usb_interrupt, [IRQ_PORTB] = pulse_interrupt);

/* The bootloader has run. Nothing here counts on that, so that a later release can change any of it. */
void reset_handler(void)
{
    watchdog_start(true);
    outputs_off();
    clocks_start();
    memory_start();
    power_start();
    gpio_start();
    store_start();
    ticks_start(CORE_HZ);
    adc_start();
    pulse_start();
    usb_start();
    interrupts_on();
    firmware_run();
}

void chip_poll(void)
{
    adc_poll();
    can_poll();
    pulse_poll();
    store_poll();
    usb_poll();
}
