#include "firmware/mcu/cortex-m/ticks.h"

volatile uint32_t ticks_ms;

void ticks_start(uint32_t core_hz)
{
    SystemControl_SHPR3 = SystemControl_SHPR3_PRI_15((uint32_t)PRIORITY_TIMING);
    SysTick_RVR = core_hz / 1000 - 1;
    SysTick_CVR = 0;
    SysTick_CSR = SysTick_CSR_ENABLE | SysTick_CSR_TICKINT | SysTick_CSR_CLKSOURCE;
}

void ticks_stop(void)
{
    SysTick_CSR = 0;
    ticks_serve();
}

void ticks_wait(uint32_t now_ms)
{
    /* Interrupts are off during the test, or a tick just after it would be slept through. */
    for (interrupts_off(); ticks_ms == now_ms; interrupts_off()) {
        wait_for_interrupt();
        interrupts_on();
        __asm__ volatile("isb");
    }
    interrupts_on();
}

uint32_t ticks_us(void)
{
    const uint32_t period = SysTick_RVR + 1;
    uint32_t ms = ticks_ms, left = SysTick_CVR;

    if (SystemControl_ICSR & SystemControl_ICSR_PENDSTSET) {
        ms++;
        left = SysTick_CVR;
    }
    return ms * 1000 + (period - 1 - left) * 1000 / period;
}

void ticks_interrupt(void)
{
    ticks_ms++;
}
