/* The FlexTimers, as edge-aligned PWM. A pin's level is its duty. Only FTM0 reaches a terminal. */
#include "common/number.h"
#include "firmware/sim/emulator/mk20/mk20.h"

enum {
    SC = 0x00,
    CNT = 0x04,
    MOD = 0x08,
    CHANNEL_SC = 0x0C,
    CHANNEL_V = 0x10
};

#define CHANNEL_STRIDE 8
#define SC_CLKS (BIT(3) | BIT(4))
#define SC_CPWMS BIT(5)
#define SC_TOIE BIT(6)
#define HIGH_TRUE_PWM 0x28U
#define MUX_FTM0 4

static const unsigned channel_pins[] = { PIN(C, 1), PIN(C, 2), PIN(C, 3), PIN(C, 4),
                                         PIN(D, 4), PIN(D, 5), PIN(D, 6), PIN(D, 7) };

int mk20_ftm_pin_level(const struct mk20 *mk20, unsigned pin)
{
    const uint32_t *reg = mk20->parts[PART_FTM]->reg;
    const uint32_t period = reg[MOD] + 1;

    for (unsigned channel = 0; mk20_pin_mux(mk20, pin) == MUX_FTM0 && channel < ARRAY_SIZE(channel_pins);
         channel++) {
        const uint32_t high = reg[SC] & SC_CLKS ? reg[CHANNEL_V + CHANNEL_STRIDE * channel] : 0;

        if (channel_pins[channel] == pin && reg[CHANNEL_SC + CHANNEL_STRIDE * channel] == HIGH_TRUE_PWM)
            return pwm_level(high, period);
    }
    return FLOATING;
}

static void ftm_write(struct peripheral *ftm, const struct reg_write *write)
{
    const unsigned channel = (write->offset - CHANNEL_SC) / CHANNEL_STRIDE;

    register_refuse_bits(ftm, write, 0xFFFF0000U);
    if (write->offset == SC)
        register_refuse_bits(ftm, write, SC_CPWMS | SC_TOIE);
    if (write->offset >= CHANNEL_SC && write->offset % CHANNEL_STRIDE != 0)
        register_refuse_bits(ftm, write, ~HIGH_TRUE_PWM);
    if (ftm->place->unit != 0)
        return;
    if (write->offset >= CHANNEL_V && write->offset % CHANNEL_STRIDE == 0 && write->value != 0 &&
        mk20_pin_mux(ftm->owner, channel_pins[channel]) == 0)
        mk20_pin_require(ftm, write->offset, channel_pins[channel], MUX_FTM0);
    mk20_pins_drive(ftm->owner);
}

#define FTM_REGISTERS(channels)                                                                              \
    REG(SC, 4, 0), REG(CNT, 4, 0), REG(MOD, 4, 0),                                                           \
        REGS("C%uSC", CHANNEL_SC, 4, 0, channels, CHANNEL_STRIDE),                                           \
        REGS("C%uV", CHANNEL_V, 4, 0, channels, CHANNEL_STRIDE)

static const struct reg eight_channels[] = { FTM_REGISTERS(8), { 0 } };
static const struct reg two_channels[] = { FTM_REGISTERS(2), { 0 } };

const struct peripheral_type mk20_ftm0_type = { eight_channels, NULL, ftm_write };
const struct peripheral_type mk20_ftm_type = { two_channels, NULL, ftm_write };
