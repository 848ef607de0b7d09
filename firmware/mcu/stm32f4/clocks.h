/* The clocks and the watchdog. These use no variable and no interrupt. */
#pragma once

#include "firmware/mcu/stm32f4/registers.h"

/* Of the chip's 180 MHz. This divides into every CAN bit rate, and the MC33664's 2 MHz. */
#define CORE_HZ 128000000U
#define APB1_HZ 32000000U
#define APB2_HZ 64000000U
#define APB1_TIMER_HZ (2 * APB1_HZ)

/* Without the board's 8 MHz it waits for the watchdog: the chip's own oscillator is too rough for CAN. */
void clocks_start(void);
/* Switches peripherals on in one of RCC's enable registers. */
void clocks_enable(volatile uint32_t *gates, uint32_t bits);

void watchdog_start(void);

ALWAYS_INLINE void watchdog_feed(void)
{
    IWDG_KR = 0xAAAA;
}
