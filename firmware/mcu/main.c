#include "common/update/image.h"
#include "firmware/app/controller.h"
#include "firmware/mcu/chip.h"
#include "firmware/mcu/cortex-m/ticks.h"

/* The build sets these for each image. */
#ifndef BOARD
#define BOARD board_simpbms_v2
#define BOARD_ID BOARD_SIMPBMS_V2
#endif

static struct controller controller;

const struct board *const this_board = &BOARD;

__attribute__((section(".image_info"), used)) static const struct image_info image_info = {
    .magic = IMAGE_INFO_MAGIC,
    .format = IMAGE_INFO_FORMAT,
    .board_id = BOARD_ID,
    .report_bytes = sizeof controller.decisions.report,
    .report_address = (uint32_t)&controller.decisions.report,
    .version = PACKGATE_VERSION,
};

void firmware_run(void)
{
    controller_start(&controller, this_board, ticks_ms);
    for (;;) {
        const uint32_t now_ms = ticks_ms;

        chip_poll();
        controller_poll(&controller, now_ms);
        /* The loader lets go of the outputs, so it is refused while they carry the pack's current. */
        if (chip_loader_requested() && controller_restart(&controller, false))
            chip_loader_granted();
        chip_rest(now_ms);
    }
}
