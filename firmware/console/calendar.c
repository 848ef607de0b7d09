#include "firmware/console/calendar.h"

#include "common/text_format.h"

#define DAY_S 86400U

enum field {
    YEAR,
    MONTH,
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    FIELD_COUNT
};

/* Months count from January 1970. Until 2100, every fourth year is a leap year. */
static uint32_t days_in(uint32_t month)
{
    static const uint8_t days[] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };

    return days[month % 12] + (month % 48 == 25 ? 1U : 0U);
}

static bool read_fields(const char *string, uint32_t fields[FIELD_COUNT])
{
    static const char shape[] = "0000-00-00T00:00:00";

    for (size_t i = 0; i < sizeof shape; i++) {
        if (shape[i] == '0' && string[i] >= '0' && string[i] <= '9')
            *fields = *fields * 10 + (uint32_t)(string[i] - '0');
        else if (shape[i] == string[i])
            fields++;
        else
            return false;
    }
    return true;
}

bool calendar_parse(const char *string, uint32_t *ret_time_s)
{
    uint32_t fields[FIELD_COUNT] = { 0 };

    if (!read_fields(string, fields) || fields[YEAR] / 100 != 20 || fields[MONTH] - 1 >= 12)
        return false;

    uint32_t month = (fields[YEAR] - 1970) * 12 + fields[MONTH] - 1, days = fields[DAY] - 1;

    if (days >= days_in(month) || fields[HOUR] >= 24 || fields[MINUTE] >= 60 || fields[SECOND] >= 60)
        return false;
    while (month-- > 0)
        days += days_in(month);
    *ret_time_s = days * DAY_S + fields[HOUR] * 3600 + fields[MINUTE] * 60 + fields[SECOND];
    return true;
}

void calendar_add(struct text *text, uint32_t time_s)
{
    uint32_t days = time_s / DAY_S, month = 0;

    for (; days >= days_in(month); month++)
        days -= days_in(month);
    text_format(text, "%0-%p-%pT%p:%p:%p", 1970 + month / 12, month % 12 + 1, days + 1, time_s / 3600 % 24,
                time_s / 60 % 60, time_s % 60);
}
