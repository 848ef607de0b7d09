/* The calendar, in UTC, from 2001 to 2099. Its crystal can take seconds to start, so nothing waits for it. */
#include "firmware/mcu/cortex-m/ticks.h"
#include "firmware/mcu/stm32f4/stm32f4.h"

#define SOURCE_LSE RCC_BDCR_RTCSEL(1U)
#define RUNNING (RCC_BDCR_LSERDY | RCC_BDCR_RTCEN)
#define DAY_S 86400U
#define YEAR_2000_S 946684800U
#define YEAR_2001_S 978307200U
#define YEAR_2100_S 4102444800U
#define SATURDAY 5U      /* the first day of 2000, from Monday as 0 */
#define SYNC_TRIES 10000 /* over two cycles of the crystal */

static struct {
    uint32_t time_s, at_ms;
    bool waiting;
} wanted;

void rtc_start(void)
{
    /* Only a reset of the whole backup domain undoes another firmware's choice of clock. */
    if ((RCC_BDCR & RCC_BDCR_RTCSEL(3U)) > SOURCE_LSE) {
        RCC_BDCR = RCC_BDCR_BDRST;
        RCC_BDCR = 0;
    }
    RCC_BDCR |= RCC_BDCR_LSEON | SOURCE_LSE | RCC_BDCR_RTCEN;
}

static uint32_t to_bcd(uint32_t value)
{
    return value / 10 << 4 | value % 10;
}

static uint32_t from_bcd(uint32_t digits)
{
    return (digits >> 4 & 15) * 10 + (digits & 15);
}

/* Months count from January 2000. */
static uint32_t days_in(uint32_t month)
{
    static const uint8_t days[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };

    return days[month % 12] + (uint32_t)(month % 48 == 1);
}

static void write_calendar(uint32_t time_s)
{
    const uint32_t second = time_s % DAY_S, days = (time_s - YEAR_2000_S) / DAY_S;
    uint32_t month = 0, day = days;

    while (day >= days_in(month))
        day -= days_in(month++);
    RTC_TR = to_bcd(second / 3600) << 16 | to_bcd(second / 60 % 60) << 8 | to_bcd(second % 60);
    RTC_DR = to_bcd(month / 12) << 16 | ((days + SATURDAY) % 7 + 1) << 13 | to_bcd(month % 12 + 1) << 8 |
             to_bcd(day + 1);
}

void rtc_poll(void)
{
    if (!wanted.waiting || (RCC_BDCR & RUNNING) != RUNNING)
        return;
    RTC_WPR = 0xCA;
    RTC_WPR = 0x53;
    if (RTC_ISR & RTC_ISR_INITF) {
        write_calendar(wanted.time_s + (ticks_ms - wanted.at_ms) / 1000);
        wanted.waiting = false;
    }
    RTC_ISR = wanted.waiting ? RTC_ISR_INIT : 0;
    RTC_WPR = 0xFF;
}

void hal_clock_set(uint32_t time_s)
{
    if (time_s < YEAR_2001_S || time_s >= YEAR_2100_S)
        return;
    wanted.time_s = time_s;
    wanted.at_ms = ticks_ms;
    wanted.waiting = true;
}

static bool calendar_readable(void)
{
    if ((RCC_BDCR & RUNNING) != RUNNING || !(RTC_ISR & RTC_ISR_INITS))
        return false;
    for (unsigned tries = 0; tries < SYNC_TRIES; tries++)
        if (RTC_ISR & RTC_ISR_RSF)
            return true;
    return false;
}

bool hal_clock_get(uint32_t *ret_time_s)
{
    if (wanted.waiting) {
        *ret_time_s = wanted.time_s + (ticks_ms - wanted.at_ms) / 1000;
        return true;
    }
    if (!calendar_readable())
        return false;
    /* In this order: reading the time holds the date until that is read too. */
    const uint32_t time = RTC_TR;
    const uint32_t date = RTC_DR;
    const uint32_t months = 12 * from_bcd(date >> 16) + from_bcd(date >> 8 & 0x1F);
    uint32_t days = from_bcd(date) - 1;

    for (uint32_t month = 0; month + 1 < months; month++)
        days += days_in(month);
    *ret_time_s = YEAR_2000_S + days * DAY_S + from_bcd(time >> 16 & 0x3F) * 3600 + from_bcd(time >> 8) * 60 +
                  from_bcd(time);
    return true;
}
