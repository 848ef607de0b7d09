/*
 * The daisy chains. SPI3 is the master of both, with a chip select for each. An MC33664 answers as a master
 * itself, into a slave port of the chain's own.
 */
#include "firmware/mcu/stm32f4/dma.h"
#include "firmware/mcu/stm32f4/stm32f4.h"

#define MASTER SPI3_BASE
#define AF_MASTER 6
#define AF_SLAVE 5
#define DIVIDER_CODE_MAX 7
#define SELECT_MARGIN_US 2
#define WAKE_PULSE_US 25
#define WAKE_GAP_US 600

static const struct place {
    uint32_t slave;
    volatile uint32_t *gates, *resets;
    uint32_t gate, reset;
    struct dma_route rx;
    uint8_t select_pin, clock_pin, data_pin;
} places[] = {
    [SPI_CHAIN1] = { SPI1_BASE, &RCC_APB2ENR, &RCC_APB2RSTR, RCC_APB2ENR_SPI1EN, RCC_APB2RSTR_SPI1RST,
                     .rx = { DMA2_BASE, 0, 3 }, PA(15), PB(3), PB(5) },
    [SPI_CHAIN2] = { SPI2_BASE, &RCC_APB1ENR, &RCC_APB1RSTR, RCC_APB1ENR_SPI2EN, RCC_APB1RSTR_SPI2RST,
                     .rx = { DMA1_BASE, 3, 0 }, PB(4), PB(10), PB(15) },
};

static struct {
    struct dma_inbox collected;
    uint32_t slave_control; /* 0 if it does not listen */
} chains[2];

static void start_microseconds(void)
{
    clocks_enable(&RCC_APB1ENR, RCC_APB1ENR_TIM2EN);
    TIM_PSC(TIM2_BASE) = APB1_TIMER_HZ / 1000000 - 1;
    TIM_ARR(TIM2_BASE) = UINT16_MAX;
    TIM_EGR(TIM2_BASE) = TIM_EGR_UG;
    TIM_CR1(TIM2_BASE) = TIM_CR1_CEN;
}

/* For up to one microsecond more. */
static void wait_us(uint16_t duration_us)
{
    const uint32_t start = TIM_CNT(TIM2_BASE);

    while ((uint16_t)(TIM_CNT(TIM2_BASE) - start) <= duration_us) {
    }
}

/* A slave has no pin for its chip select. Only a reset puts its count of bits right after a glitch. */
static void restart_slave(enum spi_bus bus)
{
    const struct place *place = &places[bus];

    *place->resets |= place->reset;
    *place->resets &= ~place->reset;
    SPI_CR2(place->slave) = SPI_CR2_RXDMAEN;
    SPI_CR1(place->slave) = chains[bus].slave_control;
    SPI_CR1(place->slave) = chains[bus].slave_control | SPI_CR1_SPE;
}

/* Both chains have one family of modules, and so ask for the same rate and mode. */
static void start_master(uint32_t max_hz, unsigned mode)
{
    uint32_t code = 0;

    while (code < DIVIDER_CODE_MAX && APB1_HZ >> (code + 1) > max_hz)
        code++;
    const uint32_t control = SPI_CR1_MSTR | SPI_CR1_SSM | SPI_CR1_SSI | SPI_CR1_BR(code) | mode;

    clocks_enable(&RCC_APB1ENR, RCC_APB1ENR_SPI3EN);
    if (SPI_CR1(MASTER) != (control | SPI_CR1_SPE)) {
        SPI_CR1(MASTER) &= ~SPI_CR1_SPE;
        SPI_CR1(MASTER) = control;
        SPI_CR1(MASTER) = control | SPI_CR1_SPE;
    }
    pin_as_function(PC(10), AF_MASTER, PULL_NONE);
    pin_as_function(PC(11), AF_MASTER, PULL_UP);
    pin_as_function(PC(12), AF_MASTER, PULL_NONE);
}

void hal_spi_start(enum spi_bus bus, uint32_t max_hz, unsigned mode, bool listen)
{
    const struct place *place = &places[bus];

    pin_as_output(place->select_pin, true);
    start_microseconds();
    start_master(max_hz, mode);
    chains[bus].slave_control = listen ? SPI_CR1_RXONLY | SPI_CR1_SSM | mode : 0;
    if (!listen)
        return;
    clocks_enable(place->gates, place->gate);
    pin_as_function(place->clock_pin, AF_SLAVE, PULL_DOWN);
    pin_as_function(place->data_pin, AF_SLAVE, PULL_DOWN);
    dma_listen(place->rx, &SPI_DR(place->slave), &chains[bus].collected);
    restart_slave(bus);
}

static void wait_for_status(uint32_t bit, bool set)
{
    while (!(SPI_SR(MASTER) & bit) == set) {
    }
}

/* An MC33664 allows no pause within a frame, so the next byte is always waiting, and nothing interrupts. */
static void exchange(const uint8_t *out, uint8_t *in, size_t count)
{
    interrupts_off();
    SPI_DR(MASTER) = out[0];
    for (size_t i = 0; i < count; i++) {
        if (i + 1 < count) {
            wait_for_status(SPI_SR_TXE, true);
            SPI_DR(MASTER) = out[i + 1];
        }
        wait_for_status(SPI_SR_RXNE, true);
        const uint8_t byte = (uint8_t)SPI_DR(MASTER);

        if (in)
            in[i] = byte;
    }
    wait_for_status(SPI_SR_BSY, false);
    interrupts_on();
}

void hal_spi_transfer(enum spi_bus bus, const uint8_t *out, uint8_t *in, size_t count)
{
    if (count == 0)
        return;
    if (chains[bus].slave_control)
        restart_slave(bus);
    pin_write(places[bus].select_pin, false);
    wait_us(SELECT_MARGIN_US);
    exchange(out, in, count);
    wait_us(SELECT_MARGIN_US);
    pin_write(places[bus].select_pin, true);
}

static void pulse_select(enum spi_bus bus)
{
    interrupts_off();
    pin_write(places[bus].select_pin, false);
    wait_us(WAKE_PULSE_US);
    pin_write(places[bus].select_pin, true);
    interrupts_on();
}

void hal_spi_wake(enum spi_bus bus)
{
    pulse_select(bus);
    wait_us(WAKE_GAP_US);
    pulse_select(bus);
}

size_t hal_spi_collected(enum spi_bus bus, uint8_t *bytes, size_t size)
{
    return dma_take(&chains[bus].collected, bytes, size);
}
