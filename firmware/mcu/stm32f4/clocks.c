#include "firmware/mcu/stm32f4/clocks.h"

#include "firmware/hal.h"

#define WAIT_STATES 4U
#define SOURCE_PLL 2U
#define DIVIDE_BY_2 4U
#define DIVIDE_BY_4 5U
#define PLLCFGR_UNUSED 0xF0000000U

#define WATCHDOG_START 0xCCCC
#define WATCHDOG_UNLOCK 0x5555
#define WATCHDOG_DIVIDE_BY_32 3 /* to about 1 kHz */

void clocks_start(void)
{
    /* A bootloader has done it already. */
    if ((RCC_CFGR & RCC_CFGR_SWS(3U)) == RCC_CFGR_SWS(SOURCE_PLL))
        return;
    /* The ST-LINK supplies a clock, not a crystal. */
    RCC_CR |= RCC_CR_HSEBYP;
    RCC_CR |= RCC_CR_HSEON;
    while (!(RCC_CR & RCC_CR_HSERDY)) {
    }
    /* 8 MHz / 4 * 128 / 2. */
    RCC_PLLCFGR = (RCC_PLLCFGR & PLLCFGR_UNUSED) | RCC_PLLCFGR_PLLSRC | RCC_PLLCFGR_PLLM(4U) |
                  RCC_PLLCFGR_PLLN(128U) | RCC_PLLCFGR_PLLP(0U) | RCC_PLLCFGR_PLLQ(6U);
    /* If the 8 MHz stops, an NMI switches the outputs off. */
    RCC_CR |= RCC_CR_PLLON | RCC_CR_CSSON;
    /* No data cache: it would go on showing a sector that has been erased. */
    FLASH_ACR = FLASH_ACR_LATENCY(WAIT_STATES) | FLASH_ACR_PRFTEN | FLASH_ACR_ICEN;
    RCC_CFGR = RCC_CFGR_PPRE1(DIVIDE_BY_4) | RCC_CFGR_PPRE2(DIVIDE_BY_2);
    while (!(RCC_CR & RCC_CR_PLLRDY) || (FLASH_ACR & FLASH_ACR_LATENCY(15U)) != WAIT_STATES) {
    }
    RCC_CFGR |= RCC_CFGR_SW(SOURCE_PLL);
    while ((RCC_CFGR & RCC_CFGR_SWS(3U)) != RCC_CFGR_SWS(SOURCE_PLL)) {
    }
}

void clocks_enable(volatile uint32_t *gates, uint32_t bits)
{
    *gates |= bits;
    /* The clock arrives two bus cycles later, and reading back takes that long. */
    (void)*gates;
}

/* It has an oscillator of its own, and nothing but a reset stops it. */
void watchdog_start(void)
{
    IWDG_KR = WATCHDOG_START;
    IWDG_KR = WATCHDOG_UNLOCK;
    IWDG_PR = WATCHDOG_DIVIDE_BY_32;
    IWDG_RLR = HAL_WATCHDOG_MS - 1;
    /* The new values take five cycles of its 32 kHz to arrive, and a reload before that would use the old. */
    while (IWDG_SR) {
    }
    watchdog_feed();
}
