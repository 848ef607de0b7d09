/* What main.c asks of each chip, beside hal.h. */
#pragma once

#include "firmware/board.h"

/* main.c is compiled once for each board, and defines these. The reset handler ends in firmware_run(). */
extern const struct board *const this_board;
_Noreturn void firmware_run(void);

/* Every millisecond, before the controller's poll. */
void chip_poll(void);
/* After the poll: waits for the next millisecond, or sleeps as hal_sleep() has asked. */
void chip_rest(uint32_t now_ms);
/* True once for each request from the computer to enter the chip's own loader. */
bool chip_loader_requested(void);
/* The next hal_restart() ends in that loader. */
void chip_loader_granted(void);
