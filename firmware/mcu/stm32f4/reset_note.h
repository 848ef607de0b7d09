/* A word of RAM in which the firmware says why it resets the chip. It means nothing after any other reset. */
#pragma once

#include <stdint.h>

#define NOTE_CRASHED 0x0BADC0DEU
#define NOTE_SUPPLY_LOW 0x0FFB0A2DU
#define NOTE_BOOTLOADER 0xB00710ADU

/* From the linker script. */
extern volatile uint32_t reset_note;
