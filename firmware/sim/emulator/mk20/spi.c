/* SPI0 as a master of 8-bit frames, one at a time, with its chip select on a GPIO pin. */
#include "firmware/sim/emulator/mk20/mk20.h"

enum {
    MCR = 0x00,
    CTAR0 = 0x0C,
    SR = 0x2C,
    PUSHR = 0x34,
    POPR = 0x38
};

#define MCR_HALT BIT(0)
#define MCR_CLR_RXF BIT(10)
#define MCR_CLR_TXF BIT(11)
#define MCR_MDIS BIT(14)
#define MCR_MSTR BIT(31)
#define CTAR_LSBFE BIT(24)
#define SR_TCF BIT(31)
#define RX_FIFO_DEPTH 4
#define MUX_SPI 2

static uint32_t bit_rate(const struct peripheral *spi)
{
    static const uint32_t prescalers[] = { 2, 3, 5, 7 };
    const uint32_t format = spi->reg[CTAR0], code = field(format, 0, 4);
    const uint32_t scaler = code < 4 ? 2 * (code + 1) : BIT(code);

    return ((const struct mk20 *)spi->owner)->clocks.bus_hz * (1 + field(format, 31, 1)) /
           prescalers[field(format, 16, 2)] / scaler;
}

static const struct wire *clock_wire(const struct mk20 *mk20)
{
    const struct wire *wire = wire_on_pin(mk20->wiring, PIN(C, 5));

    return wire && wire->kind == WIRE_SPI ? wire : NULL;
}

uint64_t mk20_spi_advance(struct mk20 *mk20)
{
    struct mk20_spi *state = &mk20->spi;

    if (!state->busy)
        return NEVER_NS;
    if (cpu_now_ns(mk20->cpu) < state->done_ns)
        return state->done_ns;
    const uint8_t byte = terminal_spi_exchange(mk20->world, clock_wire(mk20)->index, state->out);

    if (state->rx.count < RX_FIFO_DEPTH)
        state->rx.bytes[state->rx.count++] = byte;
    state->busy = false;
    mk20->parts[PART_SPI]->reg[SR] |= SR_TCF;
    return NEVER_NS;
}

static void push(struct peripheral *spi, const struct reg_write *write)
{
    struct mk20 *mk20 = spi->owner;

    register_refuse_bits(spi, write, 0xFFFFFF00U);
    if ((spi->reg[MCR] & (MCR_MSTR | MCR_MDIS | MCR_HALT)) != MCR_MSTR || mk20->spi.busy ||
        !clock_wire(mk20)) {
        register_fail(spi, PUSHR, "written while no master is running, or before the last frame has gone");
        return;
    }
    mk20_pin_require(spi, PUSHR, PIN(C, 5), MUX_SPI);
    mk20_pin_require(spi, PUSHR, PIN(C, 6), MUX_SPI);
    mk20->spi.busy = true;
    mk20->spi.out = (uint8_t)write->value;
    mk20->spi.done_ns = cpu_now_ns(spi->cpu) + 8 * NS_PER_S / bit_rate(spi);
    cpu_wake_at(spi->cpu, mk20->spi.done_ns);
}

static void write_mode(struct peripheral *spi, const struct reg_write *write)
{
    struct mk20 *mk20 = spi->owner;
    const uint32_t format = spi->reg[CTAR0];

    if (write->ones & MCR_CLR_RXF)
        mk20->spi.rx.count = 0;
    spi->reg[MCR] &= ~(MCR_CLR_RXF | MCR_CLR_TXF);
    if (write->value & (MCR_MDIS | MCR_HALT))
        return;
    if (!clock_wire(mk20))
        register_fail(spi, MCR, "this board has no SPI bus on its pins");
    else if (field(format, 27, 4) != 7 || format & CTAR_LSBFE)
        register_fail(spi, CTAR0, "only 8-bit frames with the high bit first are modelled");
    else
        terminal_spi_start(cpu_world(spi->cpu), clock_wire(mk20)->index, bit_rate(spi), field(format, 25, 2));
}

static void spi_write(struct peripheral *spi, const struct reg_write *write)
{
    if (write->offset == PUSHR)
        push(spi, write);
    else if (write->offset == MCR)
        write_mode(spi, write);
    else if (write->offset == SR)
        spi->reg[SR] = write->old & ~(write->ones & SR_TCF);
    else if (!(spi->reg[MCR] & MCR_HALT))
        register_fail(spi, write->offset, "written while the module runs");
}

static uint32_t spi_read(struct peripheral *spi, uint32_t offset)
{
    struct mk20 *mk20 = spi->owner;

    if (offset == POPR)
        return mk20->spi.rx.count ? fifo_take(&mk20->spi.rx) : 0;
    if (offset != SR)
        return spi->reg[offset];
    if (mk20->spi.busy) {
        cpu_polling(spi->cpu);
        mk20_spi_advance(mk20);
    }
    return spi->reg[SR] | (uint32_t)mk20->spi.rx.count << 4;
}

static const struct reg registers[] = {
    REG(MCR, 4, 0x4001), REG(CTAR0, 4, 0x78000000), REG(SR, 4, 0x02000000),
    REG(PUSHR, 4, 0),    REG(POPR, 4, 0),           { 0 },
};

const struct peripheral_type mk20_spi_type = { registers, spi_read, spi_write };
