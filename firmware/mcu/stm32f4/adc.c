/* ADC1 takes the board's analogue inputs in turn, one each millisecond, with 12 bits. */
#include "firmware/mcu/cortex-m/analog.h"
#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/stm32f4/stm32f4.h"

#define DIVIDE_BY_4 1U
#define FULL_SCALE 4095
/* 480 cycles for every channel, which suits dividers of some tens of kilohms. */
#define LONGEST_SAMPLES(channels) (BIT(3 * (channels)) - 1)

static struct {
    uint32_t started_ms;
    enum analog_input input;
    bool converting;
} adc;

/* PA0 to PA7, PB0 and PB1, then PC0 to PC5. */
static unsigned channel_of(unsigned pin)
{
    if (pin >= PC(0))
        return pin - PC(0) + 10;
    return pin >= PB(0) ? pin - PB(0) + 8 : pin;
}

void adc_start(void)
{
    clocks_enable(&RCC_APB2ENR, RCC_APB2ENR_ADC1EN);
    C_ADC_CCR = C_ADC_CCR_ADCPRE(DIVIDE_BY_4);
    ADC1_SMPR1 = LONGEST_SAMPLES(9);
    ADC1_SMPR2 = LONGEST_SAMPLES(10);
    ADC1_CR2 = ADC1_CR2_ADON;
    for (unsigned input = 0; input < ANALOG_INPUT_COUNT; input++)
        if (this_board->analog_inputs & BIT(input))
            pin_as_analog(board_pins()->analog[input]);
}

void adc_poll(void)
{
    if (adc.converting) {
        if (!(ADC1_SR & ADC1_SR_EOC))
            return;
        analog_put(adc.input, (int32_t)((uint64_t)(uint16_t)ADC1_DR * ANALOG_FULL_SCALE_UV / FULL_SCALE),
                   adc.started_ms);
    }
    adc.input = analog_after(adc.input);
    ADC1_SQR3 = channel_of(board_pins()->analog[adc.input]);
    ADC1_CR2 = ADC1_CR2_ADON | ADC1_CR2_SWSTART;
    adc.started_ms = ticks_ms;
    adc.converting = true;
}
