/* The clock generator, the crystal oscillator and the system integration module. */
#include <inttypes.h>

#include "firmware/sim/emulator/mk20/mk20.h"

#define FLL_HZ 20971520U /* after a reset */
#define CRYSTAL_START_NS (300 * NS_PER_US)
#define PLL_LOCK_NS (200 * NS_PER_US)
/* The chip is rated for 72 MHz, but Teensyduino's default is 96. */
#define CORE_MAX_HZ 96000000U
#define BUS_MAX_HZ 50000000U
#define FLASH_MAX_HZ 25000000U

enum {
    C1 = 0x0,
    C2 = 0x1,
    C5 = 0x4,
    C6 = 0x5,
    S = 0x6
};

enum {
    CR = 0x0
};

enum {
    SOPT2 = 0x1004,
    SCGC3 = 0x1030,
    SCGC4 = 0x1034,
    SCGC5 = 0x1038,
    SCGC6 = 0x103C,
    CLKDIV1 = 0x1044,
    CLKDIV2 = 0x1048,
    FCFG1 = 0x104C,
    UIDH = 0x1054,
    UIDMH = 0x1058,
    UIDML = 0x105C,
    UIDL = 0x1060
};

enum source {
    SOURCE_FLL,
    SOURCE_INTERNAL,
    SOURCE_CRYSTAL,
    SOURCE_PLL
};

#define C1_IREFS BIT(2)
#define C1_CLKS_CRYSTAL BIT(7)
#define C2_EREFS0 BIT(2)
#define C6_CME0 BIT(5)
#define C6_PLLS BIT(6)
#define S_OSCINIT0 BIT(1)
#define S_IREFST BIT(4)
#define S_PLLST BIT(5)
#define S_LOCK0 BIT(6)
#define CR_ERCLKEN BIT(7)
#define SOPT2_PLL_FOR_USB (BIT(16) | BIT(18))

static bool crystal_ready(const struct mk20 *mk20)
{
    return cpu_now_ns(mk20->cpu) >= mk20->clocks.crystal_ready_ns;
}

static uint32_t pll_hz(const struct mk20 *mk20)
{
    const uint32_t *mcg = mk20->parts[PART_MCG]->reg;

    if (cpu_now_ns(mk20->cpu) < mk20->clocks.pll_locked_ns)
        return 0;
    return MK20_CRYSTAL_HZ * (24 + field(mcg[C6], 0, 5)) / (field(mcg[C5], 0, 5) + 1);
}

static enum source source(const struct mk20 *mk20)
{
    const uint32_t *mcg = mk20->parts[PART_MCG]->reg;

    if (mcg[C1] & C1_CLKS_CRYSTAL)
        return crystal_ready(mk20) ? SOURCE_CRYSTAL : SOURCE_FLL;
    return mcg[C6] & C6_PLLS ? SOURCE_PLL : SOURCE_FLL;
}

static void update(struct peripheral *peripheral, uint32_t offset)
{
    struct mk20 *mk20 = peripheral->owner;
    const uint32_t dividers = mk20->parts[PART_SIM]->reg[CLKDIV1];
    const uint32_t sources_hz[] = { FLL_HZ, 0, MK20_CRYSTAL_HZ, pll_hz(mk20) };
    const uint32_t hz = sources_hz[source(mk20)];
    const uint32_t core_divider = field(dividers, 28, 4) + 1, bus_divider = field(dividers, 24, 4) + 1;
    const uint32_t flash_divider = field(dividers, 16, 4) + 1;

    if (hz == 0) {
        register_fail(peripheral, offset, "the PLL is selected before it has locked");
        return;
    }
    mk20->clocks.core_hz = hz / core_divider;
    mk20->clocks.bus_hz = hz / bus_divider;
    if (mk20->clocks.core_hz > CORE_MAX_HZ || mk20->clocks.bus_hz > BUS_MAX_HZ ||
        hz / flash_divider > FLASH_MAX_HZ || bus_divider % core_divider || flash_divider % core_divider)
        register_fail(peripheral, offset,
                      "core, bus and flash cannot run at %" PRIu32 ", %" PRIu32 " and %" PRIu32 " Hz",
                      mk20->clocks.core_hz, mk20->clocks.bus_hz, hz / flash_divider);
    cpu_set_clock(mk20->cpu, mk20->clocks.core_hz);
}

static uint32_t mcg_read(struct peripheral *mcg, uint32_t offset)
{
    struct mk20 *mk20 = mcg->owner;
    uint32_t status = source(mk20) << 2;

    if (offset != S)
        return mcg->reg[offset];
    status = with_bits(status, S_OSCINIT0, crystal_ready(mk20));
    status = with_bits(status, S_IREFST, mcg->reg[C1] & C1_IREFS || !crystal_ready(mk20));
    status = with_bits(status, S_PLLST, mcg->reg[C6] & C6_PLLS);
    status = with_bits(status, S_LOCK0, pll_hz(mk20));
    update(mcg, S);
    cpu_polling(mk20->cpu);
    return status;
}

static void start_pll(struct peripheral *mcg)
{
    struct mk20 *mk20 = mcg->owner;
    const uint32_t reference_hz = MK20_CRYSTAL_HZ / (field(mcg->reg[C5], 0, 5) + 1);

    if (!crystal_ready(mk20))
        register_fail(mcg, C6, "the PLL is started before the crystal runs");
    if (reference_hz < 2000000 || reference_hz > 4000000)
        register_fail(mcg, C5, "the PLL's reference is %" PRIu32 " Hz, outside 2 to 4 MHz", reference_hz);
    mk20->clocks.pll_locked_ns = cpu_now_ns(mk20->cpu) + PLL_LOCK_NS;
}

static void mcg_write(struct peripheral *mcg, const struct reg_write *write)
{
    struct mk20 *mk20 = mcg->owner;
    const uint32_t *reg = mcg->reg;

    if (write->offset == C1)
        register_refuse_bits(mcg, write, BIT(6));
    if (!(reg[C1] & C1_IREFS) && mk20->clocks.crystal_ready_ns == NEVER_NS) {
        /* A range of 0 is for a watch crystal, and FRDIV 4 gives the FLL its 31.25 kHz. */
        if (!(reg[C2] & C2_EREFS0) || field(reg[C2], 4, 2) == 0 || field(reg[C1], 3, 3) != 4)
            register_fail(mcg, write->offset, "the oscillator is not set up for a 16 MHz crystal");
        mk20->clocks.crystal_ready_ns = cpu_now_ns(mk20->cpu) + CRYSTAL_START_NS;
    }
    if (write->offset == C6 && write->value & ~write->old & C6_PLLS)
        start_pll(mcg);
    update(mcg, write->offset);
}

static void sim_write(struct peripheral *sim, const struct reg_write *write)
{
    if (write->offset >= FCFG1)
        sim->reg[write->offset] = write->old;
    if (write->offset == CLKDIV1)
        update(sim, CLKDIV1);
}

void mk20_clocks_reset(struct mk20 *mk20)
{
    uint32_t *sim = mk20->parts[PART_SIM]->reg;

    mk20->clocks = (struct mk20_clocks){ .crystal_ready_ns = NEVER_NS, .pll_locked_ns = NEVER_NS };
    sim[CLKDIV1] = 0x00010000;
    sim[UIDH] = 0x00290000;
    sim[UIDMH] = 0x5F2B0000;
    sim[UIDML] = 0x00355013;
    sim[UIDL] = 0x31604E45;
    update(mk20->parts[PART_SIM], CLKDIV1);
}

void mk20_clocks_show_partition(struct mk20 *mk20)
{
    mk20->parts[PART_SIM]->reg[FCFG1] = 0x39000000 | mk20->flash.partition;
}

uint32_t mk20_clocks_crystal_hz(const struct mk20 *mk20)
{
    return crystal_ready(mk20) && mk20->parts[PART_OSC]->reg[CR] & CR_ERCLKEN ? MK20_CRYSTAL_HZ : 0;
}

uint32_t mk20_clocks_usb_hz(const struct mk20 *mk20)
{
    const uint32_t *sim = mk20->parts[PART_SIM]->reg;

    if ((sim[SOPT2] & SOPT2_PLL_FOR_USB) != SOPT2_PLL_FOR_USB)
        return 0;
    return pll_hz(mk20) * (field(sim[CLKDIV2], 0, 1) + 1) / (field(sim[CLKDIV2], 1, 3) + 1);
}

/* The chip wakes on the bare crystal, with the PLL still to lock. */
void mk20_clocks_deep_sleep(struct mk20 *mk20, bool asleep)
{
    struct peripheral *mcg = mk20->parts[PART_MCG];

    if (asleep && mcg->reg[C6] & C6_CME0)
        register_fail(mcg, C6, "deep sleep stops the crystal, so the clock monitor would reset the chip");
    if (asleep || source(mk20) != SOURCE_PLL)
        return;
    mcg->reg[C1] |= C1_CLKS_CRYSTAL;
    mk20->clocks.pll_locked_ns = cpu_now_ns(mk20->cpu) + PLL_LOCK_NS;
    update(mcg, C1);
}

static const struct reg mcg_registers[] = {
    REG(C1, 1, 0x04), REG(C2, 1, 0x80), REG(C5, 1, 0), REG(C6, 1, 0), REG(S, 1, 0x10), { 0 },
};

static const struct reg osc_registers[] = { REG(CR, 1, 0), { 0 } };

static const struct reg sim_registers[] = {
    REG(SOPT2, 4, 0x1000),
    REG(SCGC3, 4, 0),
    REG(SCGC4, 4, 0xF0100030),
    REG(SCGC5, 4, 0x40182),
    REG(SCGC6, 4, 0x40000001),
    REG(CLKDIV1, 4, 0),
    REG(CLKDIV2, 4, 0),
    REG(FCFG1, 4, 0),
    REG(UIDH, 4, 0),
    REG(UIDMH, 4, 0),
    REG(UIDML, 4, 0),
    REG(UIDL, 4, 0),
    { 0 },
};

const struct peripheral_type mk20_mcg_type = { mcg_registers, mcg_read, mcg_write };
const struct peripheral_type mk20_osc_type = { osc_registers, NULL, NULL };
const struct peripheral_type mk20_sim_type = { sim_registers, NULL, sim_write };
