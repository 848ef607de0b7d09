/* The backup domain, with a battery. Its calendar is the world's clock. */
#include <time.h>

#include "firmware/sim/emulator/stm32f4/stm32f4.h"

enum {
    TR = 0x00,
    DR = 0x04,
    ISR = 0x0C,
    WPR = 0x24
};

#define BDCR_LSEON BIT(0)
#define BDCR_LSERDY BIT(1)
#define BDCR_FROM_LSE BIT(8)
#define BDCR_RTCEN BIT(15)
#define BDCR_RUNNING (BDCR_LSEON | BDCR_LSERDY | BDCR_FROM_LSE | BDCR_RTCEN)
#define ISR_INITS BIT(4)
#define ISR_RSF BIT(5)
#define ISR_INITF BIT(6)
#define ISR_INIT BIT(7)
#define CRYSTAL_START_NS (2 * NS_PER_S)
#define TWO_CYCLES_NS (61 * NS_PER_US)

uint32_t f4_backup_control(struct f4 *f4)
{
    struct f4_backup *backup = &f4->backup;
    uint32_t time_s;

    /* A clock that the scenario has set was running before the scenario began. */
    if (terminal_clock_get(f4->world, &time_s))
        backup->control = BDCR_RUNNING;
    if (backup->control & BDCR_LSEON && cpu_now_ns(f4->cpu) >= backup->crystal_ready_ns)
        backup->control |= BDCR_LSERDY;
    return backup->control;
}

void f4_backup_control_write(struct peripheral *rcc, const struct reg_write *write)
{
    struct f4 *f4 = rcc->owner;
    const uint32_t before = f4_backup_control(f4);

    register_refuse_bits(rcc, write, ~BDCR_RUNNING);
    if (!f4_backup_writable(f4))
        register_fail(rcc, write->offset, "written while the backup domain is protected");
    else if (before & ~write->value & ~BDCR_LSERDY)
        register_fail(rcc, write->offset, "the calendar's clock was stopped");
    if (!(before & BDCR_LSEON))
        f4->backup.crystal_ready_ns = cpu_now_ns(rcc->cpu) + CRYSTAL_START_NS;
    f4->backup.control = before | (write->value & ~BDCR_LSERDY);
}

void f4_rtc_reset(struct f4 *f4)
{
    f4->rtc = (struct f4_rtc){ .init_ns = NEVER_NS, .synced_ns = cpu_now_ns(f4->cpu) + TWO_CYCLES_NS };
}

static uint32_t digits(int high, int middle, int low)
{
    return (uint32_t)(high / 10 << 20 | high % 10 << 16 | middle / 10 << 12 | middle % 10 << 8 |
                      low / 10 << 4 | low % 10);
}

static int number(uint32_t value, unsigned lowest_bit, unsigned tens_width)
{
    return (int)(10 * field(value, lowest_bit + 4, tens_width) + field(value, lowest_bit, 4));
}

static uint32_t date_digits(const struct tm *date)
{
    return digits(date->tm_year - 100, date->tm_mon + 1, date->tm_mday) |
           (uint32_t)(date->tm_wday ? date->tm_wday : 7) << 13;
}

static uint32_t rtc_read(struct peripheral *rtc, uint32_t offset)
{
    struct f4 *f4 = rtc->owner;
    const uint64_t now_ns = cpu_now_ns(rtc->cpu);
    uint32_t time_s = 0;
    const bool set = terminal_clock_get(cpu_world(rtc->cpu), &time_s);
    const bool synced = f4_backup_control(f4) == BDCR_RUNNING && now_ns >= f4->rtc.synced_ns;
    struct tm date;

    if (offset == ISR)
        return (rtc->reg[ISR] & ISR_INIT) | (set ? ISR_INITS : 0) | (synced ? ISR_RSF : 0) |
               (now_ns >= f4->rtc.init_ns ? ISR_INITF : 0);
    if (offset != WPR && !synced)
        register_fail(rtc, offset, "read before the calendar has been copied to it");
    if (offset == WPR || !set)
        return rtc->rows[offset]->reset;
    gmtime_r(&(time_t){ time_s }, &date);
    return offset == TR ? digits(date.tm_hour, date.tm_min, date.tm_sec) : date_digits(&date);
}

static void start_counting(struct peripheral *rtc)
{
    const uint32_t time = rtc->reg[TR], day = rtc->reg[DR];
    struct tm date = { .tm_sec = number(time, 0, 3),
                       .tm_min = number(time, 8, 3),
                       .tm_hour = number(time, 16, 2),
                       .tm_mday = number(day, 0, 2),
                       .tm_mon = number(day, 8, 1) - 1,
                       .tm_year = number(day, 16, 4) + 100 };
    const time_t time_s = timegm(&date);

    if (date_digits(&date) != day || digits(date.tm_hour, date.tm_min, date.tm_sec) != time)
        register_fail(rtc, DR, "there is no such time, date or weekday");
    terminal_clock_set(cpu_world(rtc->cpu), (uint32_t)time_s);
}

static void rtc_write(struct peripheral *rtc, const struct reg_write *write)
{
    struct f4 *f4 = rtc->owner;
    struct f4_rtc *state = &f4->rtc;
    const uint64_t now_ns = cpu_now_ns(rtc->cpu);

    if (!f4_backup_writable(f4) || f4_backup_control(f4) != BDCR_RUNNING) {
        register_fail(rtc, write->offset, "written while the backup domain is protected, or has no clock");
    } else if (write->offset == WPR) {
        state->keys = write->value == 0x53 && state->keys == 1 ? 2 : write->value == 0xCA;
    } else if (state->keys != 2 || (write->offset != ISR && now_ns < state->init_ns)) {
        register_fail(rtc, write->offset, "written while it is locked, or outside initialisation");
    } else if (write->offset == ISR && (write->old ^ write->value) & ISR_INIT) {
        const bool begins = write->value & ISR_INIT;

        if (!begins && now_ns >= state->init_ns)
            start_counting(rtc);
        state->init_ns = begins ? now_ns + TWO_CYCLES_NS : NEVER_NS;
        state->synced_ns = begins ? NEVER_NS : now_ns + TWO_CYCLES_NS;
    }
}

static const struct reg registers[] = {
    REG(TR, 4, 0), REG(DR, 4, 0x2101), REG(ISR, 4, 7), REG(WPR, 4, 0), { 0 }
};

const struct peripheral_type f4_rtc_type = { registers, rtc_read, rtc_write };
