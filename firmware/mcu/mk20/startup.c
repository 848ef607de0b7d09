/* The vector table, and the way from the bootloader to the main loop. */
#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/mk20/mk20.h"
#include "firmware/mcu/mk20/usb.h"

#define FAULT_COUNT 13 /* from the NMI to PendSV; none of them is expected */
#define IRQ_COUNT 95

/* Any other interrupt has a null vector, and so ends in the hard fault handler. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    interrupt_handler *reset, *faults[FAULT_COUNT], *systick, *irqs[IRQ_COUNT];
} vectors = {
    .stack = stack_top,
    .reset = reset_handler,
    .faults = { [0 ... FAULT_COUNT - 1] = crash_handler },
    .systick = ticks_interrupt,
    .irqs = { [IRQ_CAN0_ORed_Message_buffer] = can_interrupt,
              [IRQ_UART1_RX_TX] = uart1_interrupt,
              [IRQ_UART2_RX_TX] = uart2_interrupt,
              [IRQ_USB0] = usb_interrupt,
              [IRQ_PORTB] = pulse_interrupt },
};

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
