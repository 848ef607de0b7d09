/* Reset causes, the supply monitor, and low-leakage stop with what wakes the chip from it. */
#include <inttypes.h>

#include "common/number.h"
#include "firmware/sim/emulator/mk20/mk20.h"

#define IRQ_LLWU 21
#define IRQ_LPTMR 85

enum {
    SRS0 = 0x0,
    SRS1 = 0x1
};

enum {
    LVDSC1 = 0x0,
    LVDSC2 = 0x1,
    REGSC = 0x2
};

enum {
    PMPROT = 0x0,
    PMCTRL = 0x1
};

enum {
    PE4 = 0x3,
    ME = 0x4,
    F2 = 0x6
};

enum {
    CSR = 0x0,
    PSR = 0x4,
    CMR = 0x8,
    CNR = 0xC
};

#define LVDSC1_LVDRE BIT(4)
#define PMPROT_ALLS BIT(3)
#define STOP_MODE_LLS 3
#define ME_LPTMR BIT(0)
#define CSR_TEN BIT(0)
#define CSR_TMS BIT(1)
#define CSR_TFC BIT(2)
#define CSR_TIE BIT(6)
#define CSR_TCF BIT(7)
#define PSR_LPO_UNDIVIDED 0x5 /* a count each millisecond */

/* LLWU_P12 to LLWU_P15. */
static const unsigned wake_pins[] = { PIN(D, 0), PIN(D, 2), PIN(D, 4), PIN(D, 6) };

static void update_interrupts(struct mk20 *mk20)
{
    const uint32_t *llwu = mk20->parts[PART_LLWU]->reg, *lptmr = mk20->parts[PART_LPTMR]->reg;
    const bool timer = lptmr[CSR] & CSR_TCF && lptmr[CSR] & CSR_TIE;

    cpu_irq(mk20->cpu, IRQ_LPTMR, timer);
    cpu_irq(mk20->cpu, IRQ_LLWU, llwu[F2] || (timer && llwu[ME] & ME_LPTMR));
}

uint64_t mk20_power_advance(struct mk20 *mk20)
{
    if (cpu_now_ns(mk20->cpu) >= mk20->power.timer_match_ns) {
        mk20->power.timer_match_ns = NEVER_NS;
        mk20->parts[PART_LPTMR]->reg[CSR] |= CSR_TCF;
        update_interrupts(mk20);
    }
    return mk20->power.timer_match_ns;
}

void mk20_power_pin_changed(struct mk20 *mk20, unsigned pin, bool high)
{
    uint32_t *llwu = mk20->parts[PART_LLWU]->reg;

    for (unsigned i = 0; mk20->power.asleep && i < ARRAY_SIZE(wake_pins); i++)
        if (pin == wake_pins[i] && field(llwu[PE4], 2 * i, 2) & (high ? 1 : 2))
            llwu[F2] |= BIT(4 + i);
    update_interrupts(mk20);
}

void mk20_power_deep_sleep(struct mk20 *mk20, bool asleep)
{
    struct peripheral *smc = mk20->parts[PART_SMC];

    if (field(smc->reg[PMCTRL], 0, 3) != STOP_MODE_LLS || !(smc->reg[PMPROT] & PMPROT_ALLS))
        register_fail(smc, PMCTRL, "deep sleep needs low-leakage stop, both chosen and allowed");
    if (asleep && (mk20->can.running || mk20->flash.job != FLASH_IDLE))
        register_fail(smc, PMCTRL, "deep sleep while CAN0 runs or the flash is busy");
    mk20->power.asleep = asleep;
    mk20_clocks_deep_sleep(mk20, asleep);
    if (asleep)
        mk20->power.slept_ns = cpu_now_ns(mk20->cpu);
    else
        mk20_watchdog_slept(mk20, cpu_now_ns(mk20->cpu) - mk20->power.slept_ns);
    if (asleep && mk20->power.timer_match_ns != NEVER_NS)
        model_trace(mk20->model, "\"sleep_ms\": %" PRIu32, mk20->parts[PART_LPTMR]->reg[CMR] + 1);
    cpu_wake_at(mk20->cpu, 0);
}

void mk20_power_reset(struct mk20 *mk20, uint32_t reason)
{
    mk20->parts[PART_RCM]->reg[SRS0] = reason & 0xFF;
    mk20->parts[PART_RCM]->reg[SRS1] = reason >> 8;
    mk20->power.timer_match_ns = NEVER_NS;
}

static void rcm_write(struct peripheral *rcm, const struct reg_write *write)
{
    register_fail(rcm, write->offset, "it cannot be written");
}

static void pmc_write(struct peripheral *pmc, const struct reg_write *write)
{
    struct mk20_power *power = &((struct mk20 *)pmc->owner)->power;

    if (write->offset != LVDSC1)
        return;
    if (power->lvd_written)
        pmc->reg[LVDSC1] = with_bits(write->value, LVDSC1_LVDRE, write->old & LVDSC1_LVDRE);
    power->lvd_written = true;
}

static void smc_write(struct peripheral *smc, const struct reg_write *write)
{
    struct mk20_power *power = &((struct mk20 *)smc->owner)->power;

    if (write->offset == PMCTRL) {
        register_refuse_bits(smc, write, BIT(5) | BIT(6));
        return;
    }
    if (power->protection_written)
        smc->reg[PMPROT] = write->old;
    power->protection_written = true;
}

static void llwu_write(struct peripheral *llwu, const struct reg_write *write)
{
    if (write->offset == F2)
        llwu->reg[F2] = write->old & ~write->ones;
    update_interrupts(llwu->owner);
}

static void control_timer(struct peripheral *lptmr, const struct reg_write *write)
{
    struct mk20 *mk20 = lptmr->owner;
    const bool enabled = write->value & CSR_TEN;

    register_refuse_bits(lptmr, write, CSR_TMS);
    lptmr->reg[CSR] = with_bits(write->value, CSR_TCF, enabled && write->old & ~write->ones & CSR_TCF);
    if (!enabled) {
        mk20->power.timer_match_ns = NEVER_NS;
    } else if (!(write->old & CSR_TEN)) {
        if (lptmr->reg[PSR] != PSR_LPO_UNDIVIDED || !(write->value & CSR_TFC))
            register_fail(lptmr, CSR, "only free counting of the 1 kHz clock is modelled");
        mk20->power.timer_started_ns = cpu_now_ns(mk20->cpu);
        mk20->power.timer_match_ns = cpu_now_ns(mk20->cpu) + (lptmr->reg[CMR] + 1) * NS_PER_MS;
        cpu_wake_at(mk20->cpu, mk20->power.timer_match_ns);
    }
    update_interrupts(mk20);
}

static void lptmr_write(struct peripheral *lptmr, const struct reg_write *write)
{
    struct mk20 *mk20 = lptmr->owner;
    const bool enabled = lptmr->reg[CSR] & CSR_TEN;
    const uint64_t count = (cpu_now_ns(mk20->cpu) - mk20->power.timer_started_ns) / NS_PER_MS;

    if (write->offset == CSR)
        control_timer(lptmr, write);
    else if (write->offset == CNR) /* a write latches the count */
        lptmr->reg[CNR] = enabled ? (uint16_t)count : 0;
    else if (enabled)
        register_fail(lptmr, write->offset, "written while the timer runs");
}

static const struct reg rcm_registers[] = { REG(SRS0, 1, 0x82), REG(SRS1, 1, 0), { 0 } };
static const struct reg pmc_registers[] = {
    REG(LVDSC1, 1, 0x10), REG(LVDSC2, 1, 0), REG(REGSC, 1, 4), { 0 }
};
static const struct reg smc_registers[] = { REG(PMPROT, 1, 0), REG(PMCTRL, 1, 0), { 0 } };
static const struct reg llwu_registers[] = { REG(PE4, 1, 0), REG(ME, 1, 0), REG(F2, 1, 0), { 0 } };
static const struct reg lptmr_registers[] = {
    REG(CSR, 4, 0), REG(PSR, 4, 0), REG(CMR, 4, 0), REG(CNR, 4, 0), { 0 },
};

const struct peripheral_type mk20_rcm_type = { rcm_registers, NULL, rcm_write };
const struct peripheral_type mk20_pmc_type = { pmc_registers, NULL, pmc_write };
const struct peripheral_type mk20_smc_type = { smc_registers, NULL, smc_write };
const struct peripheral_type mk20_llwu_type = { llwu_registers, NULL, llwu_write };
const struct peripheral_type mk20_lptmr_type = { lptmr_registers, NULL, lptmr_write };
