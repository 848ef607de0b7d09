/*
 * The flash has one bank, so nothing can be fetched from it while it changes. Both calls wait in RAM with
 * interrupts off, keeping ticks_ms and the watchdog going, and return with interrupts on. Read back to check.
 */
#pragma once

#include <stdint.h>

/* 16 us as a rule, and 100 us at most. */
void flash_program(uint32_t address, uint32_t word);
/* From a quarter of a second for 16 KiB, to two seconds at most for 128 KiB. */
void flash_erase(unsigned sector);
