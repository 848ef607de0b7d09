/* SPI3 as the master of both chains, and SPI1 and SPI2 as slaves that only receive, by DMA. */
#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    CR1 = 0x0,
    CR2 = 0x4,
    SR = 0x8,
    DR = 0xC
};

#define CR1_MODE 3U
#define CR1_MSTR BIT(2)
#define CR1_BR 0x38U
#define CR1_SPE BIT(6)
#define CR1_SSI BIT(8)
#define CR1_SSM BIT(9)
#define CR1_RXONLY BIT(10)
#define CR2_RXDMAEN BIT(0)
#define SR_RXNE BIT(0)
#define SR_TXE BIT(1)
#define SR_BSY BIT(7)

#define MASTER (F4_SPI + 2)
#define MASTER_RUNNING (CR1_MSTR | CR1_SSM | CR1_SSI | CR1_SPE)
#define AF_MASTER 6
#define AF_SLAVE 5
/* An MC33664 sends at 2 MHz in mode 1. */
#define SLAVE_RUNNING (CR1_RXONLY | CR1_SSM | CR1_SPE | 1U)
#define SLAVE_BYTE_NS (4 * NS_PER_US)

static const struct slave {
    unsigned clock_pin, data_pin;
    struct f4_request rx;
} slaves[] = { { PIN(B, 3), PIN(B, 5), { 1, 0, 3 } }, { PIN(B, 10), PIN(B, 15), { 0, 3, 0 } } };

static uint32_t bit_rate(const struct peripheral *spi)
{
    return f4_bus_hz(spi) >> (field(spi->reg[CR1], 3, 3) + 1);
}

static void collect(struct f4 *f4, unsigned chain)
{
    struct peripheral *spi = f4->parts[F4_SPI + chain];
    const uint64_t now_ns = cpu_now_ns(f4->cpu);
    uint64_t *next_ns = &f4->spi.slaves_next_ns[chain];
    uint8_t byte;

    for (; *next_ns <= now_ns; *next_ns += SLAVE_BYTE_NS) {
        if (terminal_spi_collected(f4->world, SPI_CHAIN1 + chain, &byte, 1) == 0) {
            *next_ns = now_ns;
            return;
        }
        f4_pin_require(spi, DR, slaves[chain].clock_pin, AF_SLAVE);
        f4_pin_require(spi, DR, slaves[chain].data_pin, AF_SLAVE);
        if ((spi->reg[CR1] & ~CR1_BR) != SLAVE_RUNNING || !(spi->reg[CR2] & CR2_RXDMAEN) ||
            !f4_dma_put(spi, DR, slaves[chain].rx, byte))
            register_fail(spi, DR, "a byte came while it is no selected slave in mode 1, with DMA running");
    }
}

static void finish_byte(struct f4 *f4)
{
    struct peripheral *spi = f4->parts[MASTER];
    uint32_t *reg = spi->reg;

    if (reg[SR] & SR_RXNE)
        register_fail(spi, DR, "overrun: a byte came before the last was read");
    reg[DR] = terminal_spi_exchange(f4->world, f4_selected(f4, SPI_CHAIN2) ? SPI_CHAIN2 : SPI_CHAIN1,
                                    f4->spi.shifting);
    reg[SR] = with_bits(reg[SR], SR_BSY, !(reg[SR] & SR_TXE)) | SR_RXNE | SR_TXE;
    f4->spi.shifting = f4->spi.waiting;
    f4->spi.done_ns += 8 * NS_PER_S / bit_rate(spi);
    if (reg[SR] & SR_BSY)
        cpu_wake_at(f4->cpu, f4->spi.done_ns);
}

uint64_t f4_spi_advance(struct f4 *f4)
{
    const uint32_t *status = &f4->parts[MASTER]->reg[SR];

    collect(f4, 0);
    collect(f4, 1);
    while (*status & SR_BSY && cpu_now_ns(f4->cpu) >= f4->spi.done_ns)
        finish_byte(f4);
    return *status & SR_BSY ? f4->spi.done_ns : NEVER_NS;
}

void f4_spi_select_changed(struct f4 *f4)
{
    if (f4_spi_advance(f4) != NEVER_NS)
        register_fail(f4->parts[MASTER], SR, "a chip select changed in the middle of a byte");
    if (f4_selected(f4, SPI_CHAIN1) && f4_selected(f4, SPI_CHAIN2))
        register_fail(f4->parts[MASTER], SR, "both chains are selected");
}

static void push(struct peripheral *spi, const struct reg_write *write)
{
    struct f4_spi *state = &((struct f4 *)spi->owner)->spi;
    uint32_t *reg = spi->reg;

    reg[DR] = write->old;
    if ((reg[CR1] & ~(CR1_BR | CR1_MODE)) != MASTER_RUNNING || !(reg[SR] & SR_TXE)) {
        register_fail(spi, DR, "written while no master is running, or while its buffer is full");
    } else if (reg[SR] & SR_BSY) {
        state->waiting = (uint8_t)write->value;
        reg[SR] &= ~SR_TXE;
    } else {
        for (unsigned pin = PIN(C, 10); pin <= PIN(C, 12); pin++)
            f4_pin_require(spi, DR, pin, AF_MASTER);
        state->shifting = (uint8_t)write->value;
        state->done_ns = cpu_now_ns(spi->cpu) + 8 * NS_PER_S / bit_rate(spi);
        reg[SR] |= SR_BSY;
        cpu_wake_at(spi->cpu, state->done_ns);
    }
    state->last_status = 0;
}

static void spi_write(struct peripheral *spi, const struct reg_write *write)
{
    const bool master = spi == ((struct f4 *)spi->owner)->parts[MASTER];

    if (write->offset == DR && master) {
        push(spi, write);
    } else if (write->offset != CR1) {
        register_refuse_bits(spi, write, write->offset == CR2 && !master ? ~CR2_RXDMAEN : UINT32_MAX);
    } else {
        register_refuse_bits(spi, write, ~(CR1_MODE | CR1_BR | (master ? MASTER_RUNNING : SLAVE_RUNNING)));
        if ((write->old | write->value) & CR1_SPE && (write->old ^ write->value) & ~CR1_SPE)
            register_fail(spi, CR1, "its set-up was changed while it is enabled");
        for (unsigned bus = SPI_CHAIN1; master && write->value & CR1_SPE && bus <= SPI_CHAIN2; bus++)
            terminal_spi_start(cpu_world(spi->cpu), bus, bit_rate(spi), write->value & CR1_MODE);
    }
}

static uint32_t spi_read(struct peripheral *spi, uint32_t offset)
{
    struct f4 *f4 = spi->owner;

    if (offset == SR && spi->reg[SR] & SR_BSY) {
        /* The same answer twice means that the firmware waits. */
        if (spi->reg[SR] == f4->spi.last_status)
            cpu_polling(spi->cpu);
        f4_spi_advance(f4);
        f4->spi.last_status = spi->reg[SR];
    }
    if (offset == DR)
        spi->reg[SR] &= ~SR_RXNE;
    return spi->reg[offset];
}

static const struct reg registers[] = { REG(CR1, 4, 0), REG(CR2, 4, 0), REG(SR, 4, 2), REG(DR, 4, 0), { 0 } };

const struct peripheral_type f4_spi_type = { registers, spi_read, spi_write };
