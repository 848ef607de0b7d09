/* All that the bootloader asks of its chip. None of it can switch an output. */
#pragma once

#include <stdbool.h>

#include "common/can_msg.h"

/* A silent port neither acknowledges nor sends error flags, so a wrong bit rate harms nobody. */
void boot_can_start(unsigned port, uint32_t kbps, bool silent);
bool boot_can_receive(unsigned port, struct can_msg *ret_msg);
void boot_can_send(unsigned port, const struct can_msg *msg);
/* Whether a silent port has seen a good frame, and dropped it only because nobody acknowledged it. */
bool boot_can_unacknowledged(unsigned port);

/* Both wait for the end, and keep the watchdog fed. The first returns the size of the sector. */
uint32_t boot_flash_erase(uint32_t address);
void boot_flash_program(uint32_t address, uint32_t word);
