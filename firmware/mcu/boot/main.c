#include "firmware/boot/boot.h"
#include "firmware/mcu/boot/boot_chip.h"
#include "firmware/mcu/cortex-m/ticks.h"

/* The build sets these for each image. */
#ifndef BOARD
#define BOARD board_simpbms_v2
#define BOARD_ID BOARD_SIMPBMS_V2
#endif

/* The linker sets the size as the address of a symbol. */
extern const uint8_t application_base[], application_capacity[];

static struct boot boot;

const struct board *const this_board = &BOARD;

__attribute__((section(".image_info"), used)) static const struct image_info image_info = {
    .magic = IMAGE_INFO_MAGIC,
    .format = IMAGE_INFO_FORMAT,
    .board_id = BOARD_ID,
    .version = PACKGATE_VERSION,
};

bool boot_can_receive(unsigned port, struct can_msg *ret_msg)
{
    return hal_can_receive(port, ret_msg);
}

void boot_can_send(unsigned port, const struct can_msg *msg)
{
    hal_can_send(port, msg);
}

static _Noreturn void start_application(uint32_t vectors)
{
    SystemControl_VTOR = vectors;
    memory_barrier();
    __asm__ volatile("mov sp, %0\n bx %1" : : "r"(REG32(vectors)), "r"(REG32(vectors + 4)));
    __builtin_unreachable();
}

void bootloader_run(bool asked, uint32_t core_hz)
{
    const struct image_slot slot = { (uint32_t)application_base, (uint32_t)application_capacity, BOARD_ID };

    if (!asked && image_check(application_base, &slot) == UPDATE_OK)
        start_application(slot.address);
    memory_start();
    ticks_start(core_hz);
    boot_start(&boot, &(struct boot_target){ slot, application_base, hal_unique_id(), this_board->can_ports },
               ticks_ms);
    for (uint32_t now_ms = ticks_ms; boot_poll(&boot, now_ms); now_ms = ticks_ms) {
        boot_chip_poll();
        hal_watchdog_feed();
        ticks_wait(now_ms);
    }
    /* Through a reset, so that the application finds the chip as at any other start. */
    cpu_reset();
}
