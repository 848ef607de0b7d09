/* Outputs, with PWM from TIM3, inputs and control lines. */
#include "firmware/mcu/stm32f4/stm32f4.h"

#define AF_TIM3 2
#define PWM_HZ 10000
#define PWM_MODE_1 6U

void outputs_off(void)
{
    gpio_start();
    for (unsigned i = 0; i < this_board->output_count; i++)
        pin_as_output(board_pins()->outputs[i], false);
    for (unsigned line = 0; line < CONTROL_LINE_COUNT; line++)
        if (this_board->control_lines & BIT(line))
            pin_as_output(board_pins()->lines[line], false);
}

/* A period of LEVEL_ON counts makes each level its own compare value, and LEVEL_ON steady. */
static void start_pwm(void)
{
    const uint32_t two_channels = TIM_CCMR1_Output_OC1M(PWM_MODE_1) | TIM_CCMR1_Output_OC1PE |
                                  TIM_CCMR1_Output_OC2M(PWM_MODE_1) | TIM_CCMR1_Output_OC2PE;

    clocks_enable(&RCC_APB1ENR, RCC_APB1ENR_TIM3EN);
    TIM_PSC(TIM3_BASE) = APB1_TIMER_HZ / LEVEL_ON / PWM_HZ - 1;
    TIM_ARR(TIM3_BASE) = LEVEL_ON - 1;
    TIM_CCMR1_Output(TIM3_BASE) = two_channels;
    TIM_CCMR2_Output(TIM3_BASE) = two_channels;
    TIM_CCER(TIM3_BASE) = TIM_CCER_CC1E | TIM_CCER_CC2E | TIM_CCER_CC3E | TIM_CCER_CC4E;
    TIM_EGR(TIM3_BASE) = TIM_EGR_UG;
    TIM_CR1(TIM3_BASE) = TIM_CR1_CEN;
    for (unsigned i = 0; i < this_board->output_count; i++)
        if (this_board->pwm_outputs & BIT(i))
            pin_as_function(board_pins()->outputs[i], AF_TIM3, PULL_NONE);
}

void signals_start(void)
{
    start_pwm();
    /* An input with nothing on it is off. */
    for (unsigned i = 0; i < this_board->input_count; i++)
        pin_as_input(board_pins()->inputs[i], board_pins()->inputs_active_low & BIT(i) ? PULL_UP : PULL_DOWN);
}

void hal_output_set(unsigned index, uint8_t level)
{
    const uint32_t channel = (uint32_t)__builtin_popcount(this_board->pwm_outputs & (BIT(index) - 1));

    if (this_board->pwm_outputs & BIT(index))
        TIM_CCR1(TIM3_BASE + 4 * channel) = level;
    else
        pin_write(board_pins()->outputs[index], level);
}

void hal_line_set(enum control_line line, bool on)
{
    if (this_board->control_lines & BIT(line))
        pin_write(board_pins()->lines[line], on);
}

uint32_t hal_inputs(void)
{
    uint32_t high = 0;

    for (unsigned i = 0; i < this_board->input_count; i++)
        high |= (uint32_t)pin_read(board_pins()->inputs[i]) << i;
    return high ^ board_pins()->inputs_active_low;
}
