/* ADC1, for single conversions of 12 bits that software starts. */
#include "common/number.h"
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    SR = 0x00,
    CCR = 0x04,
    CR2 = 0x08,
    SMPR1 = 0x0C,
    SMPR2 = 0x10,
    SQR3 = 0x34,
    DR = 0x4C
};

#define SR_EOC BIT(1)
#define CR2_ADON BIT(0)
#define CR2_SWSTART BIT(30)
#define CCR_ADCPRE 0x30000U
#define CLOCK_MAX_HZ 36000000U
#define SETTLING_NS (3 * NS_PER_US)
#define FULL_SCALE 4095

static const unsigned channel_pins[] = {
    PIN(A, 0), PIN(A, 1), PIN(A, 2), PIN(A, 3), PIN(A, 4), PIN(A, 5), PIN(A, 6), PIN(A, 7),
    PIN(B, 0), PIN(B, 1), PIN(C, 0), PIN(C, 1), PIN(C, 2), PIN(C, 3), PIN(C, 4), PIN(C, 5),
};

static void convert(struct peripheral *adc)
{
    static const uint64_t sample_cycles[] = { 3, 15, 28, 56, 84, 112, 144, 480 };
    struct f4 *f4 = adc->owner;
    const uint32_t channel = field(adc->reg[SQR3], 0, 5);
    const uint32_t hz = f4_bus_hz(adc) / (2 * field(f4->parts[F4_ADC_COMMON]->reg[CCR], 16, 2) + 2);
    const struct wire *wire =
        channel < ARRAY_SIZE(channel_pins) ? wire_on_pin(nucleo_wiring, channel_pins[channel]) : NULL;

    if (!wire || wire->kind != WIRE_ANALOG || !f4_pin_is_analog(f4, wire->pin)) {
        register_fail(adc, SQR3, "its channel has no analogue signal, or the pin is not set up for one");
        return;
    }
    if (hz > CLOCK_MAX_HZ)
        register_fail(adc, CR2, "its clock is too fast");
    const uint32_t code = field(adc->reg[channel < 10 ? SMPR2 : SMPR1], channel % 10 * 3, 3);
    const int64_t pin_uv = terminal_analog_uv(cpu_world(adc->cpu), wire->index);

    adc->reg[DR] = (uint32_t)((pin_uv * FULL_SCALE + ANALOG_FULL_SCALE_UV / 2) / ANALOG_FULL_SCALE_UV);
    f4->adc_done_ns = cpu_now_ns(adc->cpu) + (sample_cycles[code] + 12) * NS_PER_S / hz;
}

static uint32_t adc_read(struct peripheral *adc, uint32_t offset)
{
    struct f4 *f4 = adc->owner;

    if (f4->adc_done_ns && cpu_now_ns(adc->cpu) >= f4->adc_done_ns) {
        f4->adc_done_ns = 0;
        adc->reg[SR] |= SR_EOC;
    }
    if (offset == DR && !(adc->reg[SR] & SR_EOC))
        register_fail(adc, DR, "read before a conversion has ended");
    if (offset == DR)
        adc->reg[SR] &= ~SR_EOC;
    return adc->reg[offset];
}

static void adc_write(struct peripheral *adc, const struct reg_write *write)
{
    struct f4 *f4 = adc->owner;
    const uint64_t now_ns = cpu_now_ns(adc->cpu);

    if (now_ns < f4->adc_done_ns)
        register_fail(adc, write->offset, "written during a conversion");
    if (write->offset != CR2)
        return;
    register_refuse_bits(adc, write, ~(CR2_ADON | CR2_SWSTART));
    if (!(write->old & write->value & CR2_ADON))
        f4->adc_ready_ns = now_ns + SETTLING_NS;
    adc->reg[CR2] &= ~CR2_SWSTART;
    if (write->ones & CR2_SWSTART && now_ns < f4->adc_ready_ns)
        register_fail(adc, CR2, "started while it is off or still settling");
    else if (write->ones & CR2_SWSTART)
        convert(adc);
}

static void common_write(struct peripheral *common, const struct reg_write *write)
{
    register_refuse_bits(common, write, ~CCR_ADCPRE);
}

static const struct reg registers[] = {
    REG(SR, 4, 0), REG(CR2, 4, 0), REG(SMPR1, 4, 0), REG(SMPR2, 4, 0), REG(SQR3, 4, 0), REG(DR, 4, 0), { 0 },
};
static const struct reg common_registers[] = { REG(CCR, 4, 0), { 0 } };

const struct peripheral_type f4_adc_type = { registers, adc_read, adc_write };
const struct peripheral_type f4_adc_common_type = { common_registers, NULL, common_write };
