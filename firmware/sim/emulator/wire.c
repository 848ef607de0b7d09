#include "firmware/sim/emulator/wire.h"

#include "firmware/sim/terminals.h"

const struct wire *wire_on_pin(const struct wire *wiring, unsigned pin)
{
    for (const struct wire *wire = wiring; wire->kind != WIRE_END; wire++)
        if (wire->pin == pin)
            return wire;
    return NULL;
}

int pwm_level(uint32_t high, uint32_t period)
{
    return high >= period ? LEVEL_ON : (int)((high * LEVEL_ON + period / 2) / period);
}

bool wire_is_driven_by_chip(const struct wire *wire)
{
    return wire->kind == WIRE_OUTPUT || wire->kind == WIRE_LINE || wire->kind == WIRE_SPI_SELECT;
}

uint8_t wire_level(const struct wire *wire, int pin_level)
{
    if (pin_level == FLOATING)
        return 0;
    return (uint8_t)(wire->flags & WIRE_ACTIVE_LOW ? LEVEL_ON - pin_level : pin_level);
}

void wire_drive(const struct wire *wire, struct cpu *cpu, uint8_t level)
{
    if (wire->kind == WIRE_OUTPUT)
        terminal_output_set(cpu_world(cpu), wire->index, level);
    else if (wire->kind == WIRE_LINE)
        terminal_line_set(cpu_world(cpu), wire->index, level);
    else
        terminal_spi_select(cpu_world(cpu), wire->index, level);
    cpu_watch_world(cpu);
}

bool wire_is_high(const struct wire *wire, uint32_t inputs)
{
    return !(inputs & BIT(wire->index)) == !!(wire->flags & WIRE_ACTIVE_LOW);
}
