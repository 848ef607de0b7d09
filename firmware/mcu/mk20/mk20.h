/* How the parts of the Teensy 3.2's hardware layer reach each other. */
#pragma once

#include "firmware/boards/teensy.h"
#include "firmware/mcu/chip.h"
#include "firmware/mcu/mk20/registers.h"

/* The chip's rated speed. Teensyduino overclocks it to 96 MHz. */
#define CORE_HZ 72000000U
#define BUS_HZ 36000000U
#define CRYSTAL_HZ 16000000U

/* The register file outlives every reset but a loss of power. Bootloaders in the field read the second value.
 */
#define RESET_NOTE RFSYS_REG(0)
#define NOTE_CRASHED 0x0BADC0DEU
#define NOTE_BOOTLOADER 0xB00710ADU

static inline const struct teensy_pins *board_pins(void)
{
    return this_board->pins;
}

void clocks_start(void);
void clocks_before_sleep(void);
void clocks_after_sleep(void);

void watchdog_start(bool for_good);
void power_start(void);

/* These use no variable, and so work before memory_start() and after a crash. */
void pin_configure(unsigned number, uint32_t control);
void pin_write(unsigned number, bool high);
void pin_set_output(unsigned number, bool output);
bool pin_read(unsigned number);
void outputs_off(void);

void gpio_start(void);
/* Whether no output needs a clock to keep its level. */
bool outputs_steady(void);

void pulse_start(void);
void pulse_poll(void);
/* Before interrupts come on again after a long time off. */
void pulse_resync(void);
interrupt_handler pulse_interrupt;

void adc_start(void);
void adc_poll(void);
/* Deep sleep aborts the conversion in hand. */
void adc_after_sleep(void);

/* A silent controller only listens. */
void can_start(uint32_t kbps, bool silent);
void can_poll(void);
/* Deep sleep needs the controller off. */
void can_suspend(bool suspended);
interrupt_handler can_interrupt;

interrupt_handler uart1_interrupt, uart2_interrupt;

#define PROGRAM_LONGWORD 0x06
#define ERASE_SECTOR 0x09

/* It waits for the end. A failure shows when the word is read back. */
void flash_command(uint8_t code, uint32_t address, uint32_t data);
void store_start(void);
void store_poll(void);
