/* Between the bootloader's main.c and the file of each chip, which also supplies firmware/boot/hooks.h. */
#pragma once

#include "firmware/boot/hooks.h"
#include "firmware/mcu/chip.h"

/*
 * The reset handler ends here, with the outputs off and the watchdog and the clocks running. Unless an update
 * was asked for, a whole application is started at once, and finds the cause of the reset untouched.
 */
_Noreturn void bootloader_run(bool asked, uint32_t core_hz);

/* Every millisecond while the bootloader stays. */
void boot_chip_poll(void);
