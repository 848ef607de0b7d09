/* How a board with an STM32F4 describes its pins. */
#pragma once

#include "firmware/board.h"

#define PA(bit) (bit)
#define PB(bit) (16 + (bit))
#define PC(bit) (32 + (bit))
#define PD(bit) (48 + (bit))

/* Outputs and lines are active high. The CAN, serial and SPI ports have their pins in their drivers. */
struct nucleo_pins {
    uint8_t outputs[OUTPUTS_MAX]; /* those with PWM are channels 1 to 4 of TIM3, in order */
    uint8_t inputs[INPUTS_MAX];   /* the pulse input is channel 1 of TIM4 */
    uint8_t inputs_active_low;    /* bit n: input n */
    uint8_t lines[CONTROL_LINE_COUNT];
    uint8_t analog[ANALOG_INPUT_COUNT];
};
