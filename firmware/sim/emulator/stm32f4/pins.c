/* The GPIO ports and their alternate functions, joined to the board's terminals. */
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    MODER = 0x00,
    OSPEEDR = 0x08,
    PUPDR = 0x0C,
    IDR = 0x10,
    ODR = 0x14,
    BSRR = 0x18,
    AFRL = 0x20,
    AFRH = 0x24
};

enum pin_mode {
    PIN_INPUT,
    PIN_OUTPUT,
    PIN_FUNCTION,
    PIN_ANALOG
};

#define PULL_UP 1
#define DEBUG_PINS 0x3C000000U /* PA13 and PA14, in MODER */

static uint32_t pin_field(const struct f4 *f4, uint32_t offset, unsigned pin, unsigned width)
{
    return field(f4->parts[F4_GPIO + pin / 32]->reg[offset], pin % 32 * width % 32, width);
}

static unsigned function_of(const struct f4 *f4, unsigned pin)
{
    return pin_field(f4, pin % 32 < 8 ? AFRL : AFRH, pin, 4);
}

void f4_pin_require(struct peripheral *user, uint32_t offset, unsigned pin, unsigned function)
{
    if (pin_field(user->owner, MODER, pin, 2) != PIN_FUNCTION || function_of(user->owner, pin) != function)
        register_fail(user, offset, "pin P%c%u needs alternate function %u", 'A' + pin / 32, pin % 32,
                      function);
}

bool f4_pin_is_analog(const struct f4 *f4, unsigned pin)
{
    return pin_field(f4, MODER, pin, 2) == PIN_ANALOG;
}

static void wire_fail(const struct f4 *f4, const struct wire *wire, const char *words)
{
    register_fail(f4->parts[F4_GPIO + wire->pin / 32], MODER, "the pin of %s %s", wire->name, words);
}

static int driven_level(const struct f4 *f4, unsigned pin)
{
    const uint32_t mode = pin_field(f4, MODER, pin, 2);

    if (mode == PIN_OUTPUT)
        return pin_field(f4, ODR, pin, 1) ? LEVEL_ON : 0;
    return mode == PIN_FUNCTION ? f4_timer_pin_level(f4, pin, function_of(f4, pin)) : FLOATING;
}

static void drive(struct f4 *f4, const struct wire *wire)
{
    const int high = driven_level(f4, wire->pin);
    const uint8_t level = wire_level(wire, high);
    uint8_t *last = &f4->levels[wire - nucleo_wiring];

    if (high == FLOATING && wire->kind != WIRE_SPI_SELECT &&
        (pin_field(f4, MODER, wire->pin, 2) == PIN_FUNCTION || pin_field(f4, PUPDR, wire->pin, 2) == PULL_UP))
        wire_fail(f4, wire, "is pulled up, or given to a peripheral that does not drive it");
    if (level == *last)
        return;
    *last = level;
    if (wire->kind == WIRE_SPI_SELECT)
        f4_spi_select_changed(f4);
    wire_drive(wire, f4->cpu, level);
}

void f4_pins_drive(struct f4 *f4)
{
    for (const struct wire *wire = nucleo_wiring; wire->kind != WIRE_END; wire++) {
        if (wire_is_driven_by_chip(wire))
            drive(f4, wire);
        else if (driven_level(f4, wire->pin) != FLOATING)
            wire_fail(f4, wire, "is driven, but is an input");
    }
}

bool f4_selected(const struct f4 *f4, enum spi_bus bus)
{
    for (const struct wire *wire = nucleo_wiring; wire->kind != WIRE_END; wire++)
        if (wire->kind == WIRE_SPI_SELECT && wire->index == bus)
            return f4->levels[wire - nucleo_wiring];
    return false;
}

static bool input_high(const struct f4 *f4, const struct wire *wire)
{
    const struct pulse pulse = terminal_pulse(f4->world);

    if (f4_pin_is_analog(f4, wire->pin))
        wire_fail(f4, wire, "is read, but is set up as analogue");
    if (wire->flags & WIRE_PULSE && pulse.period_us)
        return cpu_now_ns(f4->cpu) / NS_PER_US % pulse.period_us < pulse.high_us;
    return wire_is_high(wire, terminal_inputs(f4->world));
}

static uint32_t gpio_read(struct peripheral *gpio, uint32_t offset)
{
    uint32_t levels = gpio->reg[ODR];

    if (offset != IDR)
        return offset == BSRR ? 0 : gpio->reg[offset];
    for (const struct wire *wire = nucleo_wiring; wire->kind != WIRE_END; wire++)
        if (wire->kind == WIRE_INPUT && wire->pin / 32 == gpio->place->unit)
            levels = with_bits(levels, BIT(wire->pin % 32), input_high(gpio->owner, wire));
    return levels;
}

static void gpio_write(struct peripheral *gpio, const struct reg_write *write)
{
    if (write->offset == BSRR)
        gpio->reg[ODR] = (gpio->reg[ODR] & ~(write->ones >> 16)) | (write->ones & 0xFFFF);
    if (write->offset == MODER && gpio->place->unit == PORT_A && (write->old ^ write->value) & DEBUG_PINS)
        register_fail(gpio, MODER, "the ST-LINK's pins were taken from it");
    f4_pins_drive(gpio->owner);
}

/* The debug pins of ports A and B come out of a reset set up. */
#define PORT_REGISTERS(modes, speeds, pulls)                                                                 \
    {                                                                                                        \
        REG(MODER, 4, modes), REG(OSPEEDR, 4, speeds), REG(PUPDR, 4, pulls), REG(IDR, 4, 0), REG(ODR, 4, 0), \
            REG(BSRR, 4, 0), REG(AFRL, 4, 0), REG(AFRH, 4, 0),                                               \
        {                                                                                                    \
            0                                                                                                \
        }                                                                                                    \
    }

static const struct reg a_registers[] = PORT_REGISTERS(0xA8000000, 0, 0x64000000);
static const struct reg b_registers[] = PORT_REGISTERS(0x280, 0xC0, 0x100);
static const struct reg registers[] = PORT_REGISTERS(0, 0, 0);

const struct peripheral_type f4_gpio_a_type = { a_registers, gpio_read, gpio_write };
const struct peripheral_type f4_gpio_b_type = { b_registers, gpio_read, gpio_write };
const struct peripheral_type f4_gpio_type = { registers, gpio_read, gpio_write };
