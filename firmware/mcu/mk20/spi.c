/* SPI0, for a display that only listens: the pin of its data input has another use. */
#include "firmware/mcu/mk20/mk20.h"

#define SELECT_PIN 10
#define DATA_PIN 11
#define CLOCK_PIN 13
#define MUX_SPI 2U
#define SCALER_CODE_MAX 15

/* After a prescaler of 2, the codes divide by 2, 4, 6, 8, 16, 32 and so on. */
static uint32_t scaler_code(uint32_t max_hz)
{
    uint32_t code = 0;

    while (code < SCALER_CODE_MAX && BUS_HZ / 2 / (code < 4 ? 2 * (code + 1) : BIT(code)) > max_hz)
        code++;
    return code;
}

void hal_spi_start(enum spi_bus bus, uint32_t max_hz, unsigned mode, bool listen)
{
    (void)bus, (void)listen;
    pin_write(SELECT_PIN, true);
    pin_set_output(SELECT_PIN, true);
    pin_configure(SELECT_PIN, PORT_PCR_MUX(1U));
    pin_configure(DATA_PIN, PORT_PCR_MUX(MUX_SPI));
    pin_configure(CLOCK_PIN, PORT_PCR_MUX(MUX_SPI));
    SIM_SCGC6 |= SIM_SCGC6_SPI0;
    SPI0_MCR = SPI0_MCR_MSTR | SPI0_MCR_HALT;
    SPI0_CTAR(0) = SPI0_CTAR_FMSZ(8U - 1) | (mode & 2 ? SPI0_CTAR_CPOL : 0) |
                   (mode & 1 ? SPI0_CTAR_CPHA : 0) | SPI0_CTAR_BR(scaler_code(max_hz));
    SPI0_MCR = SPI0_MCR_MSTR | SPI0_MCR_CLR_RXF | SPI0_MCR_CLR_TXF;
}

void hal_spi_transfer(enum spi_bus bus, const uint8_t *out, uint8_t *in, size_t count)
{
    (void)bus;
    pin_write(SELECT_PIN, false);
    for (size_t i = 0; i < count; i++) {
        SPI0_PUSHR = out[i];
        while (!(SPI0_SR & SPI0_SR_RXCTR(15U))) {
        }
        const uint8_t byte = (uint8_t)SPI0_POPR;

        if (in)
            in[i] = byte;
    }
    pin_write(SELECT_PIN, true);
}
