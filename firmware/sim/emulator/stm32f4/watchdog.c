/* The independent watchdog. Running out is an error, unless the scenario has hung the processor. */
#include <inttypes.h>

#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    KR = 0x0,
    PR = 0x4,
    RLR = 0x8,
    SR = 0xC
};

#define KEY_START 0xCCCC
#define KEY_UNLOCK 0x5555
#define KEY_RELOAD 0xAAAA
#define OSCILLATOR_HZ 32000
#define UPDATE_NS (5 * NS_PER_S / OSCILLATOR_HZ)

static uint64_t timeout_ns(const struct peripheral *iwdg)
{
    return (iwdg->reg[RLR] + 1) * NS_PER_S * (4U << iwdg->reg[PR]) / OSCILLATOR_HZ;
}

uint64_t f4_watchdog_advance(struct f4 *f4)
{
    if (!f4->watchdog.running)
        return NEVER_NS;
    if (cpu_now_ns(f4->cpu) < f4->watchdog.due_ns)
        return f4->watchdog.due_ns;
    if (cpu_halted(f4->cpu))
        cpu_request_reset(f4->cpu, F4_RESET_WATCHDOG);
    else
        register_fail(f4->parts[F4_IWDG], KR, "the watchdog was not fed for %" PRIu64 " ms",
                      timeout_ns(f4->parts[F4_IWDG]) / NS_PER_MS);
    return NEVER_NS;
}

static uint32_t iwdg_read(struct peripheral *iwdg, uint32_t offset)
{
    const struct f4_watchdog *watchdog = &((struct f4 *)iwdg->owner)->watchdog;

    if (offset == SR)
        return cpu_now_ns(iwdg->cpu) < watchdog->updated_ns ? 3 : 0;
    return offset == KR ? 0 : iwdg->reg[offset];
}

static void iwdg_write(struct peripheral *iwdg, const struct reg_write *write)
{
    struct f4_watchdog *watchdog = &((struct f4 *)iwdg->owner)->watchdog;
    const uint64_t now_ns = cpu_now_ns(iwdg->cpu);

    if (write->offset != KR) {
        register_refuse_bits(iwdg, write, write->offset == PR ? ~7U : ~0xFFFU);
        if (iwdg->reg[KR] != KEY_UNLOCK || write->offset == SR)
            register_fail(iwdg, write->offset, "written while it is locked");
        watchdog->updated_ns = now_ns + UPDATE_NS;
    } else if (write->value == KEY_RELOAD && now_ns < watchdog->updated_ns) {
        register_fail(iwdg, KR, "reloaded before its new values had arrived");
    } else if (write->value == KEY_START || write->value == KEY_RELOAD) {
        watchdog->running |= write->value == KEY_START;
        watchdog->due_ns = now_ns + timeout_ns(iwdg);
    } else if (write->value != KEY_UNLOCK) {
        register_fail(iwdg, KR, "0x%04" PRIX32 " is the wrong key", write->value);
    }
}

static const struct reg registers[] = {
    REG(KR, 4, 0), REG(PR, 4, 0), REG(RLR, 4, 0xFFF), REG(SR, 4, 0), { 0 }
};

const struct peripheral_type f4_iwdg_type = { registers, iwdg_read, iwdg_write };
