/* The millisecond clock. */
#pragma once

#include "firmware/mcu/cortex-m/cpu.h"

extern volatile uint32_t ticks_ms;

void ticks_start(uint32_t core_hz);
void ticks_stop(void);
/* Sleeps until the clock has left `now_ms`. */
void ticks_wait(uint32_t now_ms);
/* For interrupt handlers of PRIORITY_TIMING. It wraps after 71 minutes. */
uint32_t ticks_us(void);
interrupt_handler ticks_interrupt;

/* Keeps the time during a long wait with interrupts off. */
ALWAYS_INLINE void ticks_serve(void)
{
    if (SystemControl_ICSR & SystemControl_ICSR_PENDSTSET) {
        SystemControl_ICSR = SystemControl_ICSR_PENDSTCLR;
        ticks_ms++;
    }
}
