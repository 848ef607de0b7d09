/* The watchdog. Whatever would make it reset the chip is an error, unless the scenario has hung the
 * processor. */
#include <inttypes.h>

#include "firmware/sim/emulator/mk20/mk20.h"

enum {
    STCTRLH = 0x00,
    TOVALH = 0x04,
    TOVALL = 0x06,
    REFRESH = 0x0C,
    UNLOCK = 0x0E,
    PRESC = 0x16
};

#define STCTRLH_WDOGEN BIT(0)
#define STCTRLH_CLKSRC BIT(1)
#define STCTRLH_WINEN BIT(3)
#define STCTRLH_ALLOWUPDATE BIT(4)
#define STCTRLH_STOPEN BIT(6)
#define STCTRLH_TESTWDOG BIT(10)

#define LPO_HZ 1000
#define KEY_GAP_CYCLES 20
#define UPDATE_CYCLES 256

static bool later_than(const struct mk20 *mk20, uint64_t since_ns, uint32_t bus_cycles)
{
    return cpu_now_ns(mk20->cpu) - since_ns > bus_cycles * NS_PER_S / mk20->clocks.bus_hz;
}

static uint64_t timeout_ns(const struct mk20 *mk20)
{
    const uint32_t *reg = mk20->parts[PART_WDOG]->reg;
    const uint32_t hz = reg[STCTRLH] & STCTRLH_CLKSRC ? mk20->clocks.bus_hz : LPO_HZ;

    return (reg[TOVALH] << 16 | reg[TOVALL]) * NS_PER_S / hz * (field(reg[PRESC], 8, 3) + 1);
}

uint64_t mk20_watchdog_advance(struct mk20 *mk20)
{
    const struct mk20_watchdog *watchdog = &mk20->watchdog;
    struct peripheral *wdog = mk20->parts[PART_WDOG];

    if (!watchdog->ever_unlocked && !cpu_halted(mk20->cpu) &&
        later_than(mk20, watchdog->reset_ns, UPDATE_CYCLES))
        register_fail(wdog, UNLOCK, "not unlocked within %d bus cycles of the reset", UPDATE_CYCLES);
    if (!(wdog->reg[STCTRLH] & STCTRLH_WDOGEN) || watchdog->fed_ns == NEVER_NS ||
        (mk20->power.asleep && !(wdog->reg[STCTRLH] & STCTRLH_STOPEN)))
        return NEVER_NS;
    const uint64_t due_ns = watchdog->fed_ns + timeout_ns(mk20);

    if (cpu_now_ns(mk20->cpu) < due_ns)
        return due_ns;
    if (cpu_halted(mk20->cpu))
        cpu_request_reset(mk20->cpu, MK20_RESET_WATCHDOG);
    else
        register_fail(wdog, REFRESH, "the watchdog was not fed for %" PRIu64 " ms",
                      timeout_ns(mk20) / NS_PER_MS);
    return NEVER_NS;
}

/* True when the write is the second of the two keys, in time. */
static bool take_key(struct peripheral *wdog, const struct reg_write *write, uint32_t first, uint32_t second)
{
    struct mk20 *mk20 = wdog->owner;

    if (write->value == first) {
        mk20->watchdog.key_ns = cpu_now_ns(mk20->cpu);
        return false;
    }
    if (write->value != second || write->old != first)
        register_fail(wdog, write->offset, "0x%04" PRIX32 " is the wrong key", write->value);
    else if (later_than(mk20, mk20->watchdog.key_ns, KEY_GAP_CYCLES))
        register_fail(wdog, write->offset, "the second key came over %d bus cycles late", KEY_GAP_CYCLES);
    return true;
}

static void configure(struct peripheral *wdog, const struct reg_write *write)
{
    struct mk20 *mk20 = wdog->owner;
    struct mk20_watchdog *watchdog = &mk20->watchdog;

    if (!watchdog->ever_unlocked || later_than(mk20, watchdog->unlocked_ns, UPDATE_CYCLES))
        register_fail(wdog, write->offset, "written while the watchdog is locked");
    if (write->offset == STCTRLH) {
        register_refuse_bits(wdog, write, STCTRLH_WINEN | STCTRLH_TESTWDOG);
        watchdog->locked_for_good = !(write->value & STCTRLH_ALLOWUPDATE);
    }
    watchdog->fed_ns = cpu_now_ns(mk20->cpu);
}

static void feed(struct mk20 *mk20)
{
    /* An Arduino sketch's main loop never rests, and comes by here on each pass. */
    if (cpu_now_ns(mk20->cpu) - mk20->watchdog.fed_ns < NS_PER_MS)
        cpu_polling(mk20->cpu);
    mk20->watchdog.fed_ns = cpu_now_ns(mk20->cpu);
}

static void wdog_write(struct peripheral *wdog, const struct reg_write *write)
{
    struct mk20 *mk20 = wdog->owner;
    struct mk20_watchdog *watchdog = &mk20->watchdog;

    if (write->offset == REFRESH) {
        if (take_key(wdog, write, 0xA602, 0xB480))
            feed(mk20);
    } else if (write->offset != UNLOCK) {
        configure(wdog, write);
    } else if (take_key(wdog, write, 0xC520, 0xD928) && !watchdog->locked_for_good) {
        mk20_watchdog_advance(mk20);
        watchdog->ever_unlocked = true;
        watchdog->unlocked_ns = cpu_now_ns(mk20->cpu);
    }
}

void mk20_watchdog_reset(struct mk20 *mk20)
{
    mk20->watchdog.reset_ns = mk20->watchdog.fed_ns = cpu_now_ns(mk20->cpu);
}

void mk20_watchdog_slept(struct mk20 *mk20, uint64_t duration_ns)
{
    if (!(mk20->parts[PART_WDOG]->reg[STCTRLH] & STCTRLH_STOPEN))
        mk20->watchdog.fed_ns += duration_ns;
}

static const struct reg registers[] = {
    REG(STCTRLH, 2, 0x01D3),
    REG(TOVALH, 2, 0x004C),
    REG(TOVALL, 2, 0x4B4C),
    REG(REFRESH, 2, 0xB480),
    REG(UNLOCK, 2, 0xD928),
    REG(PRESC, 2, 0x0400),
    { 0 },
};

const struct peripheral_type mk20_wdog_type = { registers, NULL, wdog_write };
