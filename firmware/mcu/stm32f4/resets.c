/* The supply monitor, and the ways into and out of a reset. */
#include "common/crc.h"
#include "firmware/mcu/cortex-m/vectors.h"
#include "firmware/mcu/stm32f4/reset_note.h"
#include "firmware/mcu/stm32f4/stm32f4.h"

#define UNIQUE_ID ((const uint8_t *)0x1FFF7A10)
#define UNIQUE_ID_BYTES 12
#define LEVEL_2900_MV 7U

static enum reset_cause cause;

/* Every reset pulls the pin low too, and a power-on is also a brown-out. */
static enum reset_cause read_cause(uint32_t flags)
{
    if (flags & RCC_CSR_PORRSTF)
        return RESET_POWER_ON;
    if (flags & RCC_CSR_BORRSTF)
        return RESET_BROWN_OUT;
    if (flags & RCC_CSR_WDGRSTF)
        return RESET_WATCHDOG;
    if (!(flags & RCC_CSR_SFTRSTF))
        return RESET_PIN;
    if (reset_note == NOTE_SUPPLY_LOW)
        return RESET_BROWN_OUT;
    return reset_note == NOTE_CRASHED ? RESET_CRASH : RESET_REQUESTED;
}

void supply_start(void)
{
    clocks_enable(&RCC_APB1ENR, RCC_APB1ENR_PWREN);
    PWR_CR |= PWR_CR_PVDE | PWR_CR_PLS(LEVEL_2900_MV) | PWR_CR_DBP;
    while (PWR_CSR & PWR_CSR_PVDO)
        watchdog_feed();
}

void power_start(void)
{
    cause = read_cause(RCC_CSR);
    RCC_CSR |= RCC_CSR_RMVF;
    reset_note = 0;
    supply_start();
}

static _Noreturn void reset_with(uint32_t note)
{
    interrupts_off();
    outputs_off();
    reset_note = note;
    cpu_reset();
}

/* As it leaves the factory the chip runs on down to 1.7 V, but its flash needs 2.7 V at this speed. */
void power_poll(void)
{
    if (PWR_CSR & PWR_CSR_PVDO)
        reset_with(NOTE_SUPPLY_LOW);
}

enum reset_cause hal_reset_cause(void)
{
    return cause;
}

__attribute__((used)) static void crashed(void)
{
    reset_with(NOTE_CRASHED);
}

/* On a fresh stack: a second fault would lock the chip up, with its outputs on until the watchdog came. */
__attribute__((naked, used)) void crash_handler(void)
{
    __asm__ volatile("ldr r0, =stack_top\n mov sp, r0\n b crashed\n .ltorg");
}

void hal_restart(bool into_bootloader)
{
    reset_with(into_bootloader ? NOTE_BOOTLOADER : 0);
}

void hal_watchdog_feed(void)
{
    watchdog_feed();
}

uint32_t hal_unique_id(void)
{
    return crc32_add(0, UNIQUE_ID, UNIQUE_ID_BYTES);
}
