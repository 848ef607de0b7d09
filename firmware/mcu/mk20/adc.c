/* ADC0 takes the board's analogue inputs in turn, one each millisecond: 16 bits, averaged over 16 samples. */
#include "firmware/mcu/cortex-m/analog.h"
#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/mk20/mk20.h"

#define FIRST_ANALOG_PIN 14
#define MODE_16_BITS 3U
#define AVERAGE_16 (ADC0_SC3_AVGE | ADC0_SC3_AVGS(2U))
#define AVERAGE_32 (ADC0_SC3_AVGE | ADC0_SC3_AVGS(3U))

static const uint8_t channels[] = { 5, 14, 8, 9, 13, 12, 6, 7, 15, 4 };

static struct {
    uint32_t started_ms;
    enum analog_input input;
    bool calibrated, converting;
} adc;

static void calibrate(void)
{
    ADC0_SC3 = ADC0_SC3_CAL | ADC0_SC3_CALF | AVERAGE_32;
}

void adc_start(void)
{
    SIM_SCGC6 |= SIM_SCGC6_ADC0;
    /* The bus clock / 16, slow enough for calibration. Long samples suit the boards' dividers. */
    ADC0_CFG1 = ADC0_CFG1_ADICLK(1U) | ADC0_CFG1_ADIV(3U) | ADC0_CFG1_MODE(MODE_16_BITS) | ADC0_CFG1_ADLSMP;
    ADC0_CFG2 = ADC0_CFG2_MUXSEL;
    calibrate();
}

static void finish_calibration(void)
{
    if (ADC0_SC3 & ADC0_SC3_CALF) {
        calibrate();
        return;
    }
    ADC0_PG = (ADC0_CLPS + ADC0_CLP4 + ADC0_CLP3 + ADC0_CLP2 + ADC0_CLP1 + ADC0_CLP0) / 2 | 0x8000;
    ADC0_SC3 = AVERAGE_16;
    adc.calibrated = true;
}

static void convert_next(void)
{
    adc.input = analog_after(adc.input);
    ADC0_SC1A = channels[board_pins()->analog[adc.input].number - FIRST_ANALOG_PIN];
    adc.started_ms = ticks_ms;
    adc.converting = true;
}

void adc_poll(void)
{
    if (!adc.calibrated && ADC0_SC1A & ADC0_SC1A_COCO)
        finish_calibration();
    if (adc.converting && ADC0_SC1A & ADC0_SC1A_COCO) {
        analog_put(adc.input, (int32_t)((uint64_t)(uint16_t)ADC0_RA * ANALOG_FULL_SCALE_UV >> 16),
                   adc.started_ms);
        adc.converting = false;
    }
    if (adc.calibrated && !adc.converting && this_board->analog_inputs)
        convert_next();
}

void adc_after_sleep(void)
{
    adc.converting = false;
    if (!adc.calibrated)
        calibrate();
}
