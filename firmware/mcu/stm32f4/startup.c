/* The vector table, the way from a reset to the main loop, and the loop's share of the chip's work. */
#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/cortex-m/vectors.h"
#include "firmware/mcu/stm32f4/stm32f4.h"

#define IRQ_COUNT 97

VECTOR_TABLE(IRQ_COUNT, [IRQ_CAN1_TX] = can1_interrupt, [IRQ_CAN1_RX0] = can1_interrupt,
             [IRQ_CAN2_TX] = can2_interrupt, [IRQ_CAN2_RX0] = can2_interrupt);

/* A reset leaves the outputs' pins floating. */
void reset_handler(void)
{
    outputs_off();
    watchdog_start();
    memory_start();
    power_start();
    clocks_start();
    ticks_start(CORE_HZ);
    adc_start();
    signals_start();
    pulse_start();
    rtc_start();
    hal_serial_start(SERIAL_CONSOLE, 0, false);
    interrupts_on();
    firmware_run();
}

void chip_poll(void)
{
    power_poll();
    adc_poll();
    can_poll();
    pulse_poll();
    rtc_poll();
    uart_poll();
}

void chip_rest(uint32_t now_ms)
{
    ticks_wait(now_ms);
}

/* The ST-LINK loads an image without asking the firmware, and the board's table offers no deep sleep. */

bool chip_loader_requested(void)
{
    return false;
}

void chip_loader_granted(void)
{
}

void hal_sleep(uint32_t duration_ms)
{
    (void)duration_ms;
}
