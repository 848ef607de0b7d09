/* The pilot signal. Each rising edge captures TIM4's count and restarts it; each falling edge captures it. */
#include "firmware/mcu/stm32f4/stm32f4.h"

#define AF_TIM4 2
#define OWN_PIN 1U
#define NEIGHBOURS_PIN 2U
#define FILTER_4_US 15U
#define TRIGGER_CHANNEL_1 5U
#define RESTART_ON_TRIGGER 4U
#define STEADY_MS 20

static struct {
    struct pulse last;
    uint8_t recent_ms; /* until the last edge is too old to have begun a period */
} pilot;

void pulse_start(void)
{
    clocks_enable(&RCC_APB1ENR, RCC_APB1ENR_TIM4EN);
    pin_as_function(board_pins()->inputs[this_board->pulse_input], AF_TIM4, PULL_DOWN);
    TIM_PSC(TIM4_BASE) = APB1_TIMER_HZ / 1000000 - 1;
    TIM_ARR(TIM4_BASE) = UINT16_MAX;
    TIM_CCMR1_Input(TIM4_BASE) = TIM_CCMR1_Input_CC1S(OWN_PIN) | TIM_CCMR1_Input_IC1F(FILTER_4_US) |
                                 TIM_CCMR1_Input_CC2S(NEIGHBOURS_PIN);
    TIM_CCER(TIM4_BASE) = TIM_CCER_CC1E | TIM_CCER_CC2E | TIM_CCER_CC2P;
    TIM_SMCR(TIM4_BASE) = TIM_SMCR_TS(TRIGGER_CHANNEL_1) | TIM_SMCR_SMS(RESTART_ON_TRIGGER);
    TIM_EGR(TIM4_BASE) = TIM_EGR_UG;
    TIM_CR1(TIM4_BASE) = TIM_CR1_CEN;
}

void pulse_poll(void)
{
    if (TIM_SR(TIM4_BASE) & TIM_SR_CC1IF) {
        const struct pulse captured = { TIM_CCR1(TIM4_BASE), TIM_CCR2(TIM4_BASE) };

        if (pilot.recent_ms && captured.high_us < captured.period_us)
            pilot.last = captured;
        pilot.recent_ms = STEADY_MS;
    } else if (pilot.recent_ms && --pilot.recent_ms == 0) {
        pilot.last = (struct pulse){ 0 };
    }
}

struct pulse hal_pulse(void)
{
    return pilot.last;
}
