/* The bootloader on the STM32F446. It fills sector 0, and the application is all of sector 5. */
#include "firmware/mcu/stm32f4/stm32f4.h"

#include "firmware/mcu/boot/boot_chip.h"
#include "firmware/mcu/cortex-m/vectors.h"
#include "firmware/mcu/stm32f4/flash.h"
#include "firmware/mcu/stm32f4/reset_note.h"

#define APPLICATION_SECTOR 5
#define APPLICATION_SECTOR_BYTES (128 * 1024)

VECTOR_TABLE(IRQ_CAN2_RX0 + 1, [IRQ_CAN1_TX] = can1_interrupt, [IRQ_CAN1_RX0] = can1_interrupt,
             [IRQ_CAN2_TX] = can2_interrupt, [IRQ_CAN2_RX0] = can2_interrupt);

void reset_handler(void)
{
    outputs_off();
    watchdog_start();
    supply_start();
    clocks_start();
    const bool asked = reset_note == NOTE_BOOTLOADER;

    if (asked)
        reset_note = 0;
    bootloader_run(asked, CORE_HZ);
}

void boot_chip_poll(void)
{
    power_poll();
}

void boot_can_start(unsigned port, uint32_t kbps, bool silent)
{
    can_start(port, kbps, silent);
}

/* A silent bxCAN hears its own acknowledgement, and so receives such a frame. */
bool boot_can_unacknowledged(unsigned port)
{
    (void)port;
    return false;
}

uint32_t boot_flash_erase(uint32_t address)
{
    (void)address;
    flash_erase(APPLICATION_SECTOR);
    return APPLICATION_SECTOR_BYTES;
}

void boot_flash_program(uint32_t address, uint32_t word)
{
    flash_program(address, word);
}
