/* Pin multiplexing, GPIO and pin interrupts, joined to the board's terminals. */
#include "firmware/sim/emulator/mk20/mk20.h"

#define IRQ_PORTA 87

enum {
    PCR = 0x00,
    ISFR = 0xA0
};

enum {
    PDOR = 0x00,
    PSOR = 0x04,
    PCOR = 0x08,
    PTOR = 0x0C,
    PDIR = 0x10,
    PDDR = 0x14
};

#define PCR_PULL_UP (BIT(0) | BIT(1))
#define PCR_ODE BIT(5)
#define PCR_LK BIT(15)
#define PCR_ISF BIT(24)
#define MUX_GPIO 1
#define IRQC_RISING 9
#define IRQC_FALLING 10
#define IRQC_EITHER 11

static uint32_t pin_control(const struct mk20 *mk20, unsigned pin)
{
    return mk20->parts[PART_PORT + pin / 32]->reg[PCR + 4 * (pin % 32)];
}

static bool gpio_bit(const struct mk20 *mk20, uint32_t offset, unsigned pin)
{
    return mk20->parts[PART_GPIO + pin / 32]->reg[offset] & BIT(pin % 32);
}

unsigned mk20_pin_mux(const struct mk20 *mk20, unsigned pin)
{
    return field(pin_control(mk20, pin), 8, 3);
}

void mk20_pin_require(struct peripheral *user, uint32_t offset, unsigned pin, unsigned mux)
{
    if (mk20_pin_mux(user->owner, pin) != mux)
        register_fail(user, offset, "pin PT%c%u has mux %u, and needs mux %u", 'A' + pin / 32, pin % 32,
                      mk20_pin_mux(user->owner, pin), mux);
}

static void wire_fail(const struct mk20 *mk20, const struct wire *wire, const char *words)
{
    register_fail(mk20->parts[PART_PORT + wire->pin / 32], PCR + 4 * (wire->pin % 32), "the pin of %s %s",
                  wire->name, words);
}

static int driven_level(const struct mk20 *mk20, unsigned pin)
{
    if (mk20_pin_mux(mk20, pin) != MUX_GPIO)
        return mk20_ftm_pin_level(mk20, pin);
    if (!gpio_bit(mk20, PDDR, pin))
        return FLOATING;
    if (!gpio_bit(mk20, PDOR, pin))
        return 0;
    return pin_control(mk20, pin) & PCR_ODE ? FLOATING : LEVEL_ON;
}

static void drive(struct mk20 *mk20, const struct wire *wire)
{
    const int high = driven_level(mk20, wire->pin);
    const uint8_t level = wire_level(wire, high);
    uint8_t *last = &mk20->pins.levels[wire - mk20->wiring];

    if (high > 0 && wire->flags & WIRE_OPEN_DRAIN)
        wire_fail(mk20, wire, "is driven high, but must only be pulled low");
    if (wire->kind == WIRE_OUTPUT && high == FLOATING && !(wire->flags & WIRE_ACTIVE_LOW) &&
        mk20_pin_mux(mk20, wire->pin) != 0 && (pin_control(mk20, wire->pin) & PCR_PULL_UP) == PCR_PULL_UP)
        wire_fail(mk20, wire, "is pulled up, which may switch it on");
    if (wire->kind == WIRE_OUTPUT && mk20_pin_mux(mk20, wire->pin) > MUX_GPIO && high == FLOATING)
        wire_fail(mk20, wire, "is given to a peripheral that does not drive it");
    if (level == *last)
        return;
    *last = level;
    wire_drive(wire, mk20->cpu, level);
}

void mk20_pins_drive(struct mk20 *mk20)
{
    for (const struct wire *wire = mk20->wiring; wire->kind != WIRE_END; wire++) {
        if (wire_is_driven_by_chip(wire))
            drive(mk20, wire);
        else if ((wire->kind == WIRE_INPUT || wire->kind == WIRE_ANALOG || wire->kind == WIRE_SERIAL_RX) &&
                 driven_level(mk20, wire->pin) != FLOATING)
            wire_fail(mk20, wire, "is driven, but is an input");
    }
}

static void update_interrupt(struct peripheral *port)
{
    cpu_irq(port->cpu, IRQ_PORTA + port->place->unit, port->reg[ISFR]);
}

static void take_edge(struct mk20 *mk20, const struct wire *wire)
{
    struct peripheral *port = mk20->parts[PART_PORT + wire->pin / 32];
    const unsigned trigger = field(pin_control(mk20, wire->pin), 16, 4);
    const bool high = wire_is_high(wire, mk20->pins.inputs);

    if (mk20_pin_mux(mk20, wire->pin) == 0)
        return;
    mk20_power_pin_changed(mk20, wire->pin, high);
    if (!mk20->power.asleep && (trigger == IRQC_EITHER || trigger == (high ? IRQC_RISING : IRQC_FALLING))) {
        port->reg[ISFR] |= BIT(wire->pin % 32);
        update_interrupt(port);
    }
}

/* Also brings the time of the next look forward to the next edge. */
static bool pulse_high(struct mk20 *mk20, struct pulse pulse)
{
    const uint64_t now_ns = cpu_now_ns(mk20->cpu), period_ns = pulse.period_us * NS_PER_US;
    const uint64_t phase_ns = now_ns % period_ns, high_ns = pulse.high_us * NS_PER_US;
    const uint64_t edge_ns = now_ns - phase_ns + (phase_ns < high_ns ? high_ns : period_ns);

    mk20->pins.next_ns = sooner(edge_ns, mk20->pins.next_ns);
    return phase_ns < high_ns;
}

uint64_t mk20_pins_advance(struct mk20 *mk20)
{
    struct mk20_pins *pins = &mk20->pins;

    if (cpu_now_ns(mk20->cpu) < pins->next_ns)
        return pins->next_ns;
    const uint32_t inputs = terminal_inputs(mk20->world);
    const struct pulse pulse = terminal_pulse(mk20->world);

    /* A little into the millisecond, because the scenario's events come between two runs. */
    pins->next_ns = (cpu_now_ns(mk20->cpu) / NS_PER_MS + 1) * NS_PER_MS + NS_PER_US;
    for (const struct wire *wire = mk20->wiring; wire->kind != WIRE_END; wire++) {
        if (wire->kind != WIRE_INPUT)
            continue;
        const uint32_t bit = BIT(wire->index);
        const bool on = wire->flags & WIRE_PULSE && pulse.period_us ? pulse_high(mk20, pulse) : inputs & bit;

        if (on != !!(pins->inputs & bit)) {
            pins->inputs ^= bit;
            take_edge(mk20, wire);
        }
    }
    return pins->next_ns;
}

static uint32_t port_read(struct peripheral *port, uint32_t offset)
{
    return offset == ISFR ? port->reg[ISFR]
                          : with_bits(port->reg[offset], PCR_ISF, port->reg[ISFR] & BIT(offset / 4));
}

static void port_write(struct peripheral *port, const struct reg_write *write)
{
    const unsigned trigger = field(write->value, 16, 4);

    if (write->offset == ISFR) {
        port->reg[ISFR] = write->old & ~write->ones;
    } else {
        register_refuse_bits(port, write, PCR_LK);
        if (trigger != 0 && (trigger < IRQC_RISING || trigger > IRQC_EITHER))
            register_fail(port, write->offset, "only interrupts on edges are modelled");
        if (write->ones & PCR_ISF)
            port->reg[ISFR] &= ~BIT(write->offset / 4);
        port->reg[write->offset] &= ~PCR_ISF;
        mk20_pins_drive(port->owner);
    }
    update_interrupt(port);
}

static uint32_t read_inputs(struct peripheral *gpio)
{
    const struct mk20 *mk20 = gpio->owner;
    uint32_t levels = 0;

    for (const struct wire *wire = mk20->wiring; wire->kind != WIRE_END; wire++) {
        if (wire->pin / 32 != gpio->place->unit)
            continue;
        if (wire->kind != WIRE_INPUT) {
            levels = with_bits(levels, BIT(wire->pin % 32), driven_level(mk20, wire->pin) > LEVEL_ON / 2);
            continue;
        }
        mk20_pin_require(gpio, PDIR, wire->pin, MUX_GPIO);
        if (wire->flags & WIRE_SWITCH && (pin_control(mk20, wire->pin) & PCR_PULL_UP) != PCR_PULL_UP)
            wire_fail(mk20, wire, "floats, for want of its pull-up");
        levels = with_bits(levels, BIT(wire->pin % 32), wire_is_high(wire, mk20->pins.inputs));
    }
    return levels;
}

static uint32_t gpio_read(struct peripheral *gpio, uint32_t offset)
{
    if (offset == PDIR)
        return read_inputs(gpio);
    return offset == PDOR || offset == PDDR ? gpio->reg[offset] : 0;
}

static void gpio_write(struct peripheral *gpio, const struct reg_write *write)
{
    struct mk20 *mk20 = gpio->owner;
    uint32_t *reg = gpio->reg;
    const uint32_t before = write->offset == PDOR ? write->old : reg[PDOR];

    if (write->offset == PSOR)
        reg[PDOR] |= write->ones;
    else if (write->offset == PCOR)
        reg[PDOR] &= ~write->ones;
    else if (write->offset == PTOR)
        reg[PDOR] ^= write->ones;
    const uint32_t switched = (before ^ reg[PDOR]) & reg[PDDR];

    if (!switched && write->offset != PDDR)
        return;
    for (const struct wire *wire = mk20->wiring; wire->kind != WIRE_END; wire++)
        if (wire_is_driven_by_chip(wire) && wire->pin / 32 == gpio->place->unit &&
            switched & BIT(wire->pin % 32) && mk20_pin_mux(mk20, wire->pin) == 0)
            mk20_pin_require(gpio, write->offset, wire->pin, MUX_GPIO);
    mk20_pins_drive(mk20);
}

static const struct reg port_registers[] = { REGS("PCR%u", PCR, 4, 0, 32, 4), REG(ISFR, 4, 0), { 0 } };

static const struct reg gpio_registers[] = {
    REG(PDOR, 4, 0), REG(PSOR, 4, 0), REG(PCOR, 4, 0), REG(PTOR, 4, 0),
    REG(PDIR, 4, 0), REG(PDDR, 4, 0), { 0 },
};

const struct peripheral_type mk20_port_type = { port_registers, port_read, port_write };
const struct peripheral_type mk20_gpio_type = { gpio_registers, gpio_read, gpio_write };
