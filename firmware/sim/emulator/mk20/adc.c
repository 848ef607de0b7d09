/* The ADCs, single-ended and started by software. A conversion ends when the firmware next looks, if it is
 * due. */
#include <inttypes.h>

#include "common/number.h"
#include "firmware/sim/emulator/mk20/mk20.h"

enum {
    SC1A = 0x00,
    CFG1 = 0x08,
    CFG2 = 0x0C,
    RA = 0x10,
    SC2 = 0x20,
    SC3 = 0x24,
    PG = 0x2C,
    MG = 0x30,
    CLPS = 0x38,
    CLP4 = 0x3C,
    CLP3 = 0x40,
    CLP2 = 0x44,
    CLP1 = 0x48,
    CLP0 = 0x4C,
    PGA = 0x50,
    CLMS = 0x58,
    CLM4 = 0x5C,
    CLM3 = 0x60,
    CLM2 = 0x64,
    CLM1 = 0x68,
    CLM0 = 0x6C
};

#define CHANNEL_OFF 31
#define SC1_DIFF BIT(5)
#define SC1_AIEN BIT(6)
#define SC1_COCO BIT(7)
#define CFG1_ADLSMP BIT(4)
#define CFG2_MUXSEL BIT(4)
#define SC2_REFSEL 0x3U
#define SC2_UNMODELLED 0x7CU /* DMA, comparison and hardware triggers */
#define SC2_ADACT BIT(7)
#define SC3_AVGE BIT(2)
#define SC3_ADCO BIT(3)
#define SC3_CALF BIT(6)
#define SC3_CAL BIT(7)
#define MODE_16_BITS 3
#define CALIBRATION_CYCLES 14000

/* ADC0's. Channels 4 to 7 are the "b" ones. */
static const unsigned channel_pins[16] = {
    [4] = PIN(C, 2), [5] = PIN(D, 1),  [6] = PIN(D, 5),  [7] = PIN(D, 6),  [8] = PIN(B, 0),
    [9] = PIN(B, 1), [12] = PIN(B, 2), [13] = PIN(B, 3), [14] = PIN(C, 0), [15] = PIN(C, 1),
};

static struct mk20_adc *state_of(struct peripheral *adc)
{
    return &((struct mk20 *)adc->owner)->adcs[adc->place->unit];
}

static void take_time(struct peripheral *adc, uint32_t cycles)
{
    const struct mk20 *mk20 = adc->owner;
    const uint32_t config = adc->reg[CFG1];
    const uint32_t hz = mk20->clocks.bus_hz >> field(config, 0, 1) >> field(config, 5, 2);
    const bool wide = field(config, 2, 2) == MODE_16_BITS;

    if (hz > (wide ? 12000000 : 18000000) || hz < (wide ? 2000000 : 1000000))
        register_fail(adc, CFG1, "the converter cannot run at %" PRIu32 " Hz", hz);
    state_of(adc)->done_ns = cpu_now_ns(adc->cpu) + cycles * NS_PER_S / hz;
    adc->reg[SC2] |= SC2_ADACT;
}

static void start_conversion(struct peripheral *adc)
{
    const uint32_t *reg = adc->reg;
    const uint32_t samples = reg[SC3] & SC3_AVGE ? 4U << field(reg[SC3], 0, 2) : 1;

    take_time(adc, samples * (reg[CFG1] & CFG1_ADLSMP ? 45 : 25));
}

static uint32_t convert(struct peripheral *adc)
{
    static const unsigned mode_bits[] = { 8, 12, 10, 16 };
    struct mk20 *mk20 = adc->owner;
    const unsigned channel = field(adc->reg[SC1A], 0, 5), bits = mode_bits[field(adc->reg[CFG1], 2, 2)];
    const bool on_pin = adc->place->unit == 0 && channel < ARRAY_SIZE(channel_pins) &&
                        (channel > 7 || adc->reg[CFG2] & CFG2_MUXSEL);
    const struct wire *wire = on_pin ? wire_on_pin(mk20->wiring, channel_pins[channel]) : NULL;

    if (!wire || wire->kind != WIRE_ANALOG) {
        register_fail(adc, SC1A, "no analogue signal is wired to channel %u", channel);
        return 0;
    }
    mk20_pin_require(adc, SC1A, wire->pin, 0);
    if (!state_of(adc)->calibrated)
        register_fail(adc, SC1A, "a conversion without calibration");
    if (adc->reg[SC2] & SC2_REFSEL)
        register_fail(adc, SC2, "only the 3.3 V reference is modelled");
    const int64_t uv = terminal_analog_uv(cpu_world(adc->cpu), wire->index);

    return (uint32_t)clamp32(divide_rounded(uv << bits, ANALOG_FULL_SCALE_UV), 0, (1 << bits) - 1);
}

static void finish_if_due(struct peripheral *adc)
{
    uint32_t *reg = adc->reg;

    if (!(reg[SC2] & SC2_ADACT) || cpu_now_ns(adc->cpu) < state_of(adc)->done_ns)
        return;
    reg[SC2] &= ~SC2_ADACT;
    reg[SC1A] |= SC1_COCO;
    if (reg[SC3] & SC3_CAL) {
        reg[SC3] &= ~SC3_CAL;
        state_of(adc)->calibrated = true;
        return;
    }
    reg[RA] = convert(adc);
    if (reg[SC3] & SC3_ADCO)
        start_conversion(adc);
}

static uint32_t adc_read(struct peripheral *adc, uint32_t offset)
{
    finish_if_due(adc);
    if (offset == RA)
        adc->reg[SC1A] &= ~SC1_COCO;
    if (offset == SC3 && adc->reg[SC3] & SC3_CAL)
        cpu_polling(adc->cpu);
    return adc->reg[offset];
}

static void adc_write(struct peripheral *adc, const struct reg_write *write)
{
    uint32_t *reg = adc->reg;

    reg[write->offset] = write->old;
    finish_if_due(adc);
    const bool calibrating = reg[SC3] & SC3_CAL, failed = reg[SC3] & SC3_CALF;

    /* Any write aborts what runs, and spoils a calibration. */
    reg[write->offset] = write->value;
    reg[SC2] &= ~SC2_ADACT;
    reg[SC3] = with_bits(reg[SC3] & ~SC3_CAL, SC3_CALF,
                         calibrating || (failed && !(write->offset == SC3 && write->ones & SC3_CALF)));
    if (write->offset == SC3 && write->ones & SC3_CAL) {
        reg[SC3] |= SC3_CAL;
        reg[SC1A] &= ~SC1_COCO;
        take_time(adc, CALIBRATION_CYCLES);
    } else if (write->offset == SC1A) {
        register_refuse_bits(adc, write, SC1_DIFF | SC1_AIEN);
        reg[SC1A] &= ~SC1_COCO;
        if (field(write->value, 0, 5) != CHANNEL_OFF)
            start_conversion(adc);
    } else if (write->offset == SC2) {
        register_refuse_bits(adc, write, SC2_UNMODELLED);
    } else if (write->offset == CFG1) {
        register_refuse_bits(adc, write, BIT(1));
    }
}

static const struct reg registers[] = {
    REG(SC1A, 4, 0x1F),  REG(CFG1, 4, 0),
    REG(CFG2, 4, 0),     REG(RA, 4, 0),
    REG(SC2, 4, 0),      REG(SC3, 4, 0),
    REG(PG, 4, 0x8200),  REG(MG, 4, 0x8200),
    REG(CLPS, 4, 0x20),  REG(CLP4, 4, 0x200),
    REG(CLP3, 4, 0x100), REG(CLP2, 4, 0x80),
    REG(CLP1, 4, 0x40),  REG(CLP0, 4, 0x20),
    REG(PGA, 4, 0),      REG(CLMS, 4, 0x20),
    REG(CLM4, 4, 0x200), REG(CLM3, 4, 0x100),
    REG(CLM2, 4, 0x80),  REG(CLM1, 4, 0x40),
    REG(CLM0, 4, 0x20),  { 0 },
};

const struct peripheral_type mk20_adc_type = { registers, adc_read, adc_write };
