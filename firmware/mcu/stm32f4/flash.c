#include "firmware/mcu/stm32f4/flash.h"

#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/stm32f4/clocks.h"

#define FIRST_KEY 0x45670123U
#define SECOND_KEY 0xCDEF89ABU
#define WHOLE_WORDS FLASH_CR_PSIZE(2U)
#define STATUS_FLAGS 0x1F3U
#define LONGEST_JOB_MS 4000

/* The store to `target` starts the job. One that never ends is left to the watchdog. */
IN_RAM static void run_job(volatile uint32_t *target, uint32_t value)
{
    const uint32_t started_ms = ticks_ms;

    *target = value;
    memory_barrier();
    while (FLASH_SR & FLASH_SR_BSY) {
        ticks_serve();
        if (ticks_ms != started_ms && ticks_ms - started_ms < LONGEST_JOB_MS && FLASH_CR & FLASH_CR_SER)
            watchdog_feed();
    }
}

/* It is unlocked for one job at a time, so that a stray store changes nothing. */
static void unlock_and_run(uint32_t mode, volatile uint32_t *target, uint32_t value)
{
    interrupts_off();
    FLASH_KEYR = FIRST_KEY;
    FLASH_KEYR = SECOND_KEY;
    FLASH_SR = STATUS_FLAGS;
    FLASH_CR = mode;
    run_job(target, value);
    FLASH_CR = FLASH_CR_LOCK;
    interrupts_on();
}

void flash_program(uint32_t address, uint32_t word)
{
    unlock_and_run(WHOLE_WORDS | FLASH_CR_PG, &REG32(address), word);
}

void flash_erase(unsigned sector)
{
    const uint32_t mode = WHOLE_WORDS | FLASH_CR_SER | FLASH_CR_SNB(sector);

    unlock_and_run(mode, &FLASH_CR, mode | FLASH_CR_STRT);
}
