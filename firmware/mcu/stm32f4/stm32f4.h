/* How the parts of the STM32F446's hardware layer reach each other. */
#pragma once

#include "firmware/mcu/chip.h"
#include "firmware/mcu/stm32f4/clocks.h"
#include "firmware/mcu/stm32f4/gpio.h"

static inline const struct nucleo_pins *board_pins(void)
{
    return this_board->pins;
}

/* Waits until the supply suffices for the full speed. It uses no variable. */
void supply_start(void);
void power_start(void);
void power_poll(void);

/* It uses no variable, and so works before memory_start() and after a crash. */
void outputs_off(void);
void signals_start(void);

void pulse_start(void);
void pulse_poll(void);

void adc_start(void);
void adc_poll(void);

/* A silent controller only listens. */
void can_start(unsigned port, uint32_t kbps, bool silent);
void can_poll(void);
interrupt_handler can1_interrupt, can2_interrupt;

void uart_poll(void);

void rtc_start(void);
void rtc_poll(void);
