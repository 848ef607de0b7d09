/* TIM2 as a free-running count, TIM3 as four PWM outputs, and TIM4 timing a square wave on its first channel.
 */
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    CR1 = 0x00,
    SMCR = 0x08,
    SR = 0x10,
    EGR = 0x14,
    CCMR1_Output = 0x18,
    CCMR1_Input = 0x18,
    CCMR2_Output = 0x1C,
    CCER = 0x20,
    CNT = 0x24,
    PSC = 0x28,
    ARR = 0x2C,
    CCR1 = 0x34,
    CCR2 = 0x38,
    CCR3 = 0x3C,
    CCR4 = 0x40
};

#define CR1_CEN BIT(0)
#define EGR_UG BIT(0)
#define SR_CC1IF BIT(1)
#define CCER_OUTPUTS 0x1111U
#define CCMR_PRELOAD 0x08U
#define CCMR_PWM_1 0x60U
#define AF_TIMERS 2
#define FIRST_PWM_PIN PIN(C, 6)
#define CAPTURE_PIN PIN(B, 6)

/* The manual's recipe: both channels on TI1, rising and falling, and a reset at the rising edge. */
#define PWM_INPUT_CHANNELS 0x0201U
#define CCMR_FILTERS 0xF0F0U
#define PWM_INPUT_EDGES 0x31U
#define PWM_INPUT_SLAVE 0x54U

int f4_timer_pin_level(const struct f4 *f4, unsigned pin, unsigned function)
{
    const uint32_t *reg = f4->parts[F4_TIM3]->reg;
    const unsigned channel = pin - FIRST_PWM_PIN;

    if (channel >= 4 || function != AF_TIMERS || !(reg[CR1] & CR1_CEN) || !(reg[CCER] & BIT(4 * channel)) ||
        (field(reg[channel < 2 ? CCMR1_Output : CCMR2_Output], channel % 2 * 8, 8) & ~CCMR_PRELOAD) !=
            CCMR_PWM_1)
        return FLOATING;
    return pwm_level(reg[CCR1 + 4 * channel], reg[ARR] + 1);
}

static void timer_write(struct peripheral *timer, const struct reg_write *write)
{
    if (write->offset == PSC)
        timer->reg[EGR] = 0;
    register_refuse_bits(timer, write, write->offset == CR1 || write->offset == EGR ? ~1U : 0xFFFF0000U);
    if (write->offset == CR1 && write->value & CR1_CEN && timer->reg[PSC] && !(timer->reg[EGR] & EGR_UG))
        register_fail(timer, CR1, "started with no update event to load its prescaler");
}

static void pwm_write(struct peripheral *timer, const struct reg_write *write)
{
    timer_write(timer, write);
    if (write->offset == CCER)
        register_refuse_bits(timer, write, ~CCER_OUTPUTS);
    f4_pins_drive(timer->owner);
}

/* Behind a divided bus, a timer runs at twice its rate. */
static uint64_t counts_per_s(const struct peripheral *timer)
{
    return 2 * f4_bus_hz(timer) / (timer->reg[PSC] + 1);
}

static uint32_t counter_read(struct peripheral *timer, uint32_t offset)
{
    if (offset != CNT || !(timer->reg[CR1] & CR1_CEN))
        return timer->reg[offset];
    return (uint32_t)(cpu_now_ns(timer->cpu) / (NS_PER_S / counts_per_s(timer)) % (timer->reg[ARR] + 1));
}

static void capture(struct peripheral *timer)
{
    struct f4 *f4 = timer->owner;
    uint32_t *reg = timer->reg;
    const struct pulse pulse = terminal_pulse(f4->world);
    const uint64_t hz = counts_per_s(timer);

    if (!(reg[CR1] & CR1_CEN) || !pulse.period_us)
        return;
    f4_pin_require(timer, SR, CAPTURE_PIN, AF_TIMERS);
    if ((reg[CCMR1_Input] & ~CCMR_FILTERS) != PWM_INPUT_CHANNELS || reg[CCER] != PWM_INPUT_EDGES ||
        reg[SMCR] != PWM_INPUT_SLAVE)
        register_fail(timer, SR, "only the PWM input mode of channel 1 is modelled");
    const uint64_t period = cpu_now_ns(timer->cpu) / NS_PER_US / pulse.period_us;

    if (period == f4->captured_period)
        return;
    f4->captured_period = period;
    reg[CCR1] = (uint32_t)(pulse.period_us * hz / 1000000 % (reg[ARR] + 1));
    reg[CCR2] = (uint32_t)(pulse.high_us * hz / 1000000 % (reg[ARR] + 1));
    reg[SR] |= SR_CC1IF;
}

static uint32_t capture_read(struct peripheral *timer, uint32_t offset)
{
    if (offset == SR)
        capture(timer);
    if (offset == CCR1)
        timer->reg[SR] &= ~SR_CC1IF;
    return timer->reg[offset];
}

static const struct reg pwm_registers[] = {
    REG(CR1, 4, 0),  REG(EGR, 4, 0),  REG(CCMR1_Output, 4, 0), REG(CCMR2_Output, 4, 0),
    REG(CCER, 4, 0), REG(PSC, 4, 0),  REG(ARR, 4, 0),          REG(CCR1, 4, 0),
    REG(CCR2, 4, 0), REG(CCR3, 4, 0), REG(CCR4, 4, 0),         { 0 },
};

static const struct reg capture_registers[] = {
    REG(CR1, 4, 0),         REG(SMCR, 4, 0), REG(SR, 4, 0),  REG(EGR, 4, 0),
    REG(CCMR1_Input, 4, 0), REG(CCER, 4, 0), REG(PSC, 4, 0), REG(ARR, 4, 0),
    REG(CCR1, 4, 0),        REG(CCR2, 4, 0), { 0 },
};

static const struct reg counter_registers[] = {
    REG(CR1, 4, 0), REG(EGR, 4, 0), REG(CNT, 4, 0), REG(PSC, 4, 0), REG(ARR, 4, 0), { 0 },
};

const struct peripheral_type f4_counter_type = { counter_registers, counter_read, timer_write };
const struct peripheral_type f4_pwm_timer_type = { pwm_registers, NULL, pwm_write };
const struct peripheral_type f4_capture_timer_type = { capture_registers, capture_read, timer_write };
