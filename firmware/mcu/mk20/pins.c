/* Outputs, with PWM from FTM0, inputs and control lines. */
#include "firmware/mcu/mk20/mk20.h"

#define MUX_GPIO 1U
#define MUX_FTM0 4U
#define PWM_PERIOD_MAX 0xFFFF

#define A(bit) (bit)
#define B(bit) (32 + (bit))
#define C(bit) (64 + (bit))
#define D(bit) (96 + (bit))

/* By the Teensy's pin number. */
static const uint8_t places[] = {
    B(16), B(17), D(0), A(12), A(13), D(7), D(4), D(2), D(3), C(3), C(4), C(6),
    C(7),  C(5),  D(1), C(0),  B(0),  B(1), B(3), B(2), D(5), D(6), C(1), C(2)
};

static unsigned port_of(unsigned number)
{
    return places[number] / 32U;
}

static unsigned bit_of(unsigned number)
{
    return places[number] % 32U;
}

/* Channels 0 to 3 are on PTC1 to PTC4, and 4 to 7 on PTD4 to PTD7. */
static unsigned pwm_channel(unsigned number)
{
    return places[number] >= D(0) ? bit_of(number) : bit_of(number) - 1;
}

void pin_configure(unsigned number, uint32_t control)
{
    PORT_PCR(port_of(number), bit_of(number)) = control;
}

void pin_write(unsigned number, bool high)
{
    if (high)
        PT_PSOR(port_of(number)) = BIT(bit_of(number));
    else
        PT_PCOR(port_of(number)) = BIT(bit_of(number));
}

void pin_set_output(unsigned number, bool output)
{
    const uint32_t others = PT_PDDR(port_of(number)) & ~BIT(bit_of(number));

    PT_PDDR(port_of(number)) = others | (uint32_t)output << bit_of(number);
}

bool pin_read(unsigned number)
{
    return PT_PDIR(port_of(number)) & BIT(bit_of(number));
}

static void drive_off(struct teensy_pin pin)
{
    if (pin.use == TEENSY_UNUSED)
        return;
    pin_write(pin.number, pin.use == TEENSY_ACTIVE_LOW);
    pin_set_output(pin.number, pin.use != TEENSY_OPEN_DRAIN);
    pin_configure(pin.number, PORT_PCR_MUX(MUX_GPIO) | PORT_PCR_SRE | PORT_PCR_DSE);
}

void outputs_off(void)
{
    SIM_SCGC5 |= SIM_SCGC5_PORTA | SIM_SCGC5_PORTB | SIM_SCGC5_PORTC | SIM_SCGC5_PORTD;
    for (unsigned i = 0; i < this_board->output_count; i++)
        drive_off(board_pins()->outputs[i]);
}

static void start_pwm(void)
{
    unsigned prescaler = 0;

    while ((BUS_HZ >> prescaler) / board_pins()->pwm_hz > PWM_PERIOD_MAX)
        prescaler++;
    SIM_SCGC6 |= SIM_SCGC6_FTM0;
    FTM0_CNT = 0;
    FTM0_MOD = (BUS_HZ >> prescaler) / board_pins()->pwm_hz - 1;
    FTM0_SC = FTM0_SC_CLKS(1U) | FTM0_SC_PS(prescaler);
    for (unsigned i = 0; i < this_board->output_count; i++) {
        const struct teensy_pin pin = board_pins()->outputs[i];

        if (pin.use == TEENSY_PWM) {
            FTM0_CSC(pwm_channel(pin.number)) = FTM0_CSC_MSB | FTM0_CSC_ELSB;
            pin_configure(pin.number, PORT_PCR_MUX(MUX_FTM0) | PORT_PCR_SRE | PORT_PCR_DSE);
        }
    }
}

void gpio_start(void)
{
    start_pwm();
    for (unsigned line = 0; line < CONTROL_LINE_COUNT; line++)
        drive_off(board_pins()->lines[line]);
    for (unsigned i = 0; i < this_board->input_count; i++) {
        const struct teensy_pin pin = board_pins()->inputs[i];
        const uint32_t pull = pin.use == TEENSY_PULLED_UP     ? PORT_PCR_PE | PORT_PCR_PS
                              : pin.use == TEENSY_PULLED_DOWN ? PORT_PCR_PE
                                                              : 0;

        pin_configure(pin.number, PORT_PCR_MUX(MUX_GPIO) | pull);
    }
}

static void drive(struct teensy_pin pin, uint8_t level)
{
    if (pin.use == TEENSY_PWM)
        FTM0_CV(pwm_channel(pin.number)) = (FTM0_MOD + 1) * level / LEVEL_ON;
    else if (pin.use == TEENSY_OPEN_DRAIN)
        pin_set_output(pin.number, level);
    else if (pin.use != TEENSY_UNUSED)
        pin_write(pin.number, (level != 0) != (pin.use == TEENSY_ACTIVE_LOW));
}

void hal_output_set(unsigned index, uint8_t level)
{
    drive(board_pins()->outputs[index], level);
}

void hal_line_set(enum control_line line, bool on)
{
    drive(board_pins()->lines[line], on);
}

bool outputs_steady(void)
{
    for (unsigned i = 0; i < this_board->output_count; i++) {
        const struct teensy_pin pin = board_pins()->outputs[i];

        if (pin.use == TEENSY_PWM && FTM0_CV(pwm_channel(pin.number)) % (FTM0_MOD + 1) != 0)
            return false;
    }
    return true;
}

uint32_t hal_inputs(void)
{
    uint32_t inputs = 0;

    for (unsigned i = 0; i < this_board->input_count; i++) {
        const struct teensy_pin pin = board_pins()->inputs[i];

        if (pin_read(pin.number) != (pin.use == TEENSY_PULLED_UP))
            inputs |= BIT(i);
    }
    return inputs;
}
