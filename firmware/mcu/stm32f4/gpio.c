#include "firmware/mcu/stm32f4/gpio.h"

#include "firmware/mcu/stm32f4/clocks.h"

#define PORT_STRIDE 0x400U
#define SPEED_MEDIUM 1U

enum pin_mode {
    PIN_INPUT,
    PIN_OUTPUT,
    PIN_FUNCTION,
    PIN_ANALOG
};

static uint32_t port_of(unsigned pin)
{
    return GPIOA_BASE + pin / 16 * PORT_STRIDE;
}

/* In a register with `width` bits for each pin. */
static void set_field(volatile uint32_t *reg, unsigned pin, unsigned width, uint32_t value)
{
    const unsigned shift = pin * width % 32;

    *reg = (*reg & ~((BIT(width) - 1) << shift)) | value << shift;
}

static void configure(unsigned pin, enum pin_mode mode, enum pin_pull pull)
{
    set_field(&GPIO_MODER(port_of(pin)), pin, 2, mode);
    set_field(&GPIO_PUPDR(port_of(pin)), pin, 2, pull);
}

void gpio_start(void)
{
    clocks_enable(&RCC_AHB1ENR,
                  RCC_AHB1ENR_GPIOAEN | RCC_AHB1ENR_GPIOBEN | RCC_AHB1ENR_GPIOCEN | RCC_AHB1ENR_GPIODEN);
}

void pin_as_output(unsigned pin, bool high)
{
    pin_write(pin, high);
    configure(pin, PIN_OUTPUT, PULL_NONE);
}

void pin_as_input(unsigned pin, enum pin_pull pull)
{
    configure(pin, PIN_INPUT, pull);
}

void pin_as_analog(unsigned pin)
{
    configure(pin, PIN_ANALOG, PULL_NONE);
}

void pin_as_function(unsigned pin, unsigned function, enum pin_pull pull)
{
    set_field(pin % 16 < 8 ? &GPIO_AFRL(port_of(pin)) : &GPIO_AFRH(port_of(pin)), pin, 4, function);
    set_field(&GPIO_OSPEEDR(port_of(pin)), pin, 2, SPEED_MEDIUM);
    configure(pin, PIN_FUNCTION, pull);
}

void pin_write(unsigned pin, bool high)
{
    GPIO_BSRR(port_of(pin)) = BIT(pin % 16 + (high ? 0 : 16));
}

bool pin_read(unsigned pin)
{
    return GPIO_IDR(port_of(pin)) & BIT(pin % 16);
}
