/* The clock tree, the reset flags and the power controller. */
#include <inttypes.h>

#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    CR = 0x00,
    PLLCFGR = 0x04,
    CFGR = 0x08,
    APB1RSTR = 0x20,
    APB2RSTR = 0x24,
    AHB1ENR = 0x30,
    APB1ENR = 0x40,
    APB2ENR = 0x44,
    BDCR = 0x70,
    CSR = 0x74
};

#define CR_INTERNAL 0xFFFFU
#define CR_HSEON BIT(16)
#define CR_HSERDY BIT(17)
#define CR_HSEBYP BIT(18)
#define CR_CSSON BIT(19)
#define CR_PLLON BIT(24)
#define CR_PLLRDY BIT(25)
#define PLLCFGR_PLLSRC BIT(22)
#define CFGR_MODELLED 0xFC0FU
#define CSR_RMVF BIT(24)
#define CSR_FLAGS 0xFE000000U
#define PWR_CR_DBP BIT(8)
#define PWR_CR_MODELLED 0xC1F0U
#define SOURCE_PLL 2

#define MHZ 1000000U
#define INTERNAL_HZ (16 * MHZ)
#define EXTERNAL_HZ (8 * MHZ)
#define HZ_PER_WAIT_STATE (30 * MHZ)

static uint32_t checked_pll_hz(struct peripheral *rcc)
{
    const uint32_t setup = rcc->reg[PLLCFGR], m = field(setup, 0, 6), q = field(setup, 24, 4);
    const uint32_t input_hz = m < 2 ? 0 : (setup & PLLCFGR_PLLSRC ? EXTERNAL_HZ : INTERNAL_HZ) / m;
    const uint64_t vco_hz = (uint64_t)input_hz * field(setup, 6, 9);

    if (input_hz < MHZ || input_hz > 2 * MHZ || vco_hz < 100 * MHZ || vco_hz > 432 * MHZ || q < 2 ||
        field(setup, 28, 3) < 2) {
        register_fail(rcc, PLLCFGR, "the PLL's input, oscillator or a divider is out of range");
        return INTERNAL_HZ;
    }
    return (uint32_t)vco_hz / (2 * field(setup, 16, 2) + 2);
}

static uint32_t divided(uint32_t hz, uint32_t code)
{
    return code < 4 ? hz : hz >> (code - 3);
}

static uint32_t rcc_read(struct peripheral *rcc, uint32_t offset)
{
    struct f4 *f4 = rcc->owner;
    const uint64_t now_ns = cpu_now_ns(rcc->cpu);
    uint32_t *cr = &rcc->reg[CR];

    if (offset == BDCR)
        return f4_backup_control(f4);
    /* The board has no crystal, so the oscillator only starts when it is bypassed. */
    *cr = with_bits(*cr, CR_HSERDY,
                    *cr & CR_HSEON && *cr & CR_HSEBYP && now_ns >= f4->clocks.external_ready_ns);
    *cr = with_bits(*cr, CR_PLLRDY,
                    *cr & CR_PLLON && now_ns >= f4->clocks.pll_locked_ns &&
                        (*cr & CR_HSERDY || !(rcc->reg[PLLCFGR] & PLLCFGR_PLLSRC)));
    return rcc->reg[offset];
}

static void switch_clocks(struct peripheral *rcc)
{
    struct f4 *f4 = rcc->owner;
    const uint32_t setup = rcc->reg[CFGR], source = field(setup, 0, 2);
    const uint32_t hz = source == SOURCE_PLL ? checked_pll_hz(rcc) : INTERNAL_HZ;

    f4->clocks.apb1_hz = divided(hz, field(setup, 10, 3));
    f4->clocks.apb2_hz = divided(hz, field(setup, 13, 3));
    if (source % 2 || (source == SOURCE_PLL && !(rcc_read(rcc, CR) & CR_PLLRDY)))
        register_fail(rcc, CFGR, "its source is not ready, or is not modelled");
    else if (hz > 168 * MHZ || f4->clocks.apb1_hz > 45 * MHZ || f4->clocks.apb2_hz > 90 * MHZ)
        register_fail(rcc, CFGR, "the core or a bus runs too fast");
    else if (hz > (field(f4->parts[F4_FLASH_CONTROL]->reg[0], 0, 4) + 1) * HZ_PER_WAIT_STATE)
        register_fail(rcc, CFGR, "the flash has too few wait states for %" PRIu32 " MHz", hz / MHZ);
    rcc->reg[CFGR] = (setup & ~0xCU) | source << 2;
    cpu_set_clock(rcc->cpu, hz);
}

static void write_control(struct peripheral *rcc, const struct reg_write *write)
{
    struct f4 *f4 = rcc->owner;
    const uint32_t changed = write->old ^ write->value;

    register_refuse_bits(rcc, write,
                         ~(CR_INTERNAL | CR_HSEON | CR_HSERDY | CR_HSEBYP | CR_CSSON | CR_PLLON | CR_PLLRDY));
    if (changed & CR_HSEBYP && write->old & CR_HSEON)
        register_fail(rcc, CR, "the bypass was changed while the oscillator is on");
    if (changed & (CR_HSEON | CR_PLLON) && field(rcc->reg[CFGR], 2, 2) == SOURCE_PLL)
        register_fail(rcc, CR, "a clock was stopped while the core runs on it");
    if (changed & CR_HSEON)
        f4->clocks.external_ready_ns = cpu_now_ns(rcc->cpu) + 100 * NS_PER_US;
    if (changed & write->value & CR_PLLON) {
        checked_pll_hz(rcc);
        f4->clocks.pll_locked_ns = cpu_now_ns(rcc->cpu) + 200 * NS_PER_US;
    }
}

/* Only the SPI slaves, which keep nothing but their registers. */
static void reset_units(struct peripheral *rcc, const struct reg_write *write)
{
    struct peripheral *spi = ((struct f4 *)rcc->owner)->parts[F4_SPI + (write->offset == APB1RSTR)];

    register_refuse_bits(rcc, write, ~BIT(spi->place->gate_bit));
    if (write->old | write->value)
        peripheral_reset(spi);
}

static void rcc_write(struct peripheral *rcc, const struct reg_write *write)
{
    if (write->offset == CR) {
        write_control(rcc, write);
    } else if (write->offset == PLLCFGR && rcc->reg[CR] & CR_PLLON) {
        register_fail(rcc, PLLCFGR, "written while the PLL runs");
    } else if (write->offset == CFGR) {
        register_refuse_bits(rcc, write, ~CFGR_MODELLED);
        switch_clocks(rcc);
    } else if (write->offset == APB1RSTR || write->offset == APB2RSTR) {
        reset_units(rcc, write);
    } else if (write->offset == BDCR) {
        f4_backup_control_write(rcc, write);
    } else if (write->offset == CSR) {
        register_refuse_bits(rcc, write, ~(CSR_FLAGS | CSR_RMVF));
        rcc->reg[CSR] = write->ones & CSR_RMVF ? 0 : write->old;
    }
}

void f4_clocks_reset(struct f4 *f4, uint32_t reset_flags)
{
    f4->parts[F4_RCC]->reg[CSR] = reset_flags;
    switch_clocks(f4->parts[F4_RCC]);
}

uint32_t f4_reset_flags(const struct f4 *f4)
{
    return f4->parts[F4_RCC]->reg[CSR];
}

uint32_t f4_bus_hz(const struct peripheral *peripheral)
{
    const struct f4 *f4 = peripheral->owner;

    return peripheral->place->gate_address == F4_APB2ENR ? f4->clocks.apb2_hz : f4->clocks.apb1_hz;
}

bool f4_backup_writable(const struct f4 *f4)
{
    return f4->parts[F4_PWR]->reg[CR] & PWR_CR_DBP;
}

static void pwr_write(struct peripheral *pwr, const struct reg_write *write)
{
    if (write->offset == CR)
        register_refuse_bits(pwr, write, ~PWR_CR_MODELLED);
}

static const struct reg rcc_registers[] = {
    REG(CR, 4, 0x83),
    REG(PLLCFGR, 4, 0x24003010),
    REG(CFGR, 4, 0),
    REG(APB1RSTR, 4, 0),
    REG(APB2RSTR, 4, 0),
    REG(AHB1ENR, 4, 0),
    REG(APB1ENR, 4, 0),
    REG(APB2ENR, 4, 0),
    REG(BDCR, 4, 0),
    REG(CSR, 4, 0x0E000000),
    { 0 },
};

/* A scenario lowers the supply by writing PVDO into the status. */
static const struct reg pwr_registers[] = { REG(CR, 4, 0xC000), REGS("CSR", 4, 4, 0, 1, 0), { 0 } };

const struct peripheral_type f4_rcc_type = { rcc_registers, rcc_read, rcc_write };
const struct peripheral_type f4_pwr_type = { pwr_registers, NULL, pwr_write };
