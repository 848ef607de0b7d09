/* The bootloader on the Teensy 3.2. It holds the flash configuration field, so no update can touch that. */
#include "firmware/mcu/mk20/mk20.h"

#include "firmware/mcu/boot/boot_chip.h"
#include "firmware/mcu/cortex-m/vectors.h"

#define SECTOR_BYTES 2048

VECTOR_TABLE(IRQ_CAN0_ORed_Message_buffer + 1, [IRQ_CAN0_ORed_Message_buffer] = can_interrupt);

/* No back door key and no write protection; unsecured, with mass erase allowed; no NMI pin and no EzPort. */
__attribute__((section(".flash_config"), used)) static const uint8_t flash_config[16] = {
    0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xDE, 0xF9, 0xFF, 0xFF,
};

/* The watchdog must come first, within 256 bus cycles. The application sets it up again, for good. */
void reset_handler(void)
{
    watchdog_start(false);
    outputs_off();
    clocks_start();
    const bool asked = RESET_NOTE == NOTE_BOOTLOADER;

    if (asked)
        RESET_NOTE = 0;
    bootloader_run(asked, CORE_HZ);
}

void boot_chip_poll(void)
{
}

void boot_can_start(unsigned port, uint32_t kbps, bool silent)
{
    (void)port;
    can_start(kbps, silent);
}

/* A silent FlexCAN reports such a frame as its own failure to send a dominant bit. Reading clears that. */
bool boot_can_unacknowledged(unsigned port)
{
    (void)port;
    return CAN0_ESR1 & CAN0_ESR1_BIT0ERR;
}

uint32_t boot_flash_erase(uint32_t address)
{
    hal_watchdog_feed();
    flash_command(ERASE_SECTOR, address, 0);
    hal_watchdog_feed();
    return SECTOR_BYTES;
}

void boot_flash_program(uint32_t address, uint32_t word)
{
    flash_command(PROGRAM_LONGWORD, address, word);
}
