/* The vector table, the flash configuration field, and the way from a reset to the main loop. */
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

/* No back door key and no write protection; unsecured, with mass erase allowed; no NMI pin and no EzPort. */
__attribute__((section(".flash_config"), used)) static const uint8_t flash_config[16] = {
    0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xDE, 0xF9, 0xFF, 0xFF,
};

/* A reset leaves every pin floating. The watchdog must come first, within 256 bus cycles. */
void reset_handler(void)
{
    watchdog_start();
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
