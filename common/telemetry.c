#include "common/telemetry.h"

#include <string.h>

bool freshness_holds(struct freshness *freshness, uint64_t taken_ms, uint32_t extra_ms)
{
    if (taken_ms == TELEMETRY_NEVER)
        return false;
    if (freshness->timeout_ms == 0)
        return true;

    uint64_t expiry_ms = taken_ms + freshness->timeout_ms + extra_ms;
    if (freshness->now_ms >= expiry_ms)
        return false;
    if (expiry_ms < freshness->next_expiry_ms)
        freshness->next_expiry_ms = expiry_ms;
    return true;
}

void telemetry_clear(struct telemetry *telemetry)
{
    memset(telemetry, 0, sizeof *telemetry);
    for (size_t i = 0; i < ARRAY_SIZE(telemetry->number); i++)
        telemetry->number[i] = UNKNOWN;
    telemetry->heard_ms = TELEMETRY_NEVER;
    telemetry->expired_limits.taken_ms = TELEMETRY_NEVER;
    telemetry->expired_limits.charge_voltage_mv = UNKNOWN;
}

static bool supersedes(uint64_t time_ms, uint64_t other_ms)
{
    return time_ms != TELEMETRY_NEVER && (other_ms == TELEMETRY_NEVER || time_ms >= other_ms);
}

bool telemetry_heard(struct telemetry *telemetry, struct freshness *freshness, uint64_t heard_ms)
{
    if (supersedes(heard_ms, telemetry->heard_ms))
        telemetry->heard_ms = heard_ms;
    if (!freshness_holds(freshness, heard_ms, 0))
        return false;
    telemetry->online = true;
    return true;
}

void telemetry_limits_expired(struct telemetry *telemetry, int32_t charge_voltage_mv, uint64_t taken_ms)
{
    if (!supersedes(taken_ms, telemetry->expired_limits.taken_ms))
        return;
    telemetry->expired_limits.taken_ms = taken_ms;
    telemetry->expired_limits.charge_voltage_mv = charge_voltage_mv;
}

void telemetry_set(struct telemetry *telemetry, enum reading_id id, int32_t value, uint64_t taken_ms)
{
    if (!known(value))
        return;
    telemetry->number[id] = value;
    telemetry->taken_ms[id] = taken_ms;
}

void telemetry_permit(struct telemetry *telemetry, enum reading_id id, bool allowed, uint64_t taken_ms)
{
    if (telemetry->number[id] != 0)
        telemetry_set(telemetry, id, allowed, taken_ms);
}

void telemetry_add_flags(struct telemetry *telemetry, const uint8_t *meanings, size_t count, uint32_t alarms,
                         uint32_t warnings)
{
    for (unsigned bit = 0; bit < 32; bit++) {
        uint32_t meaning = BMS_ALARM_BIT(bit < count ? meanings[bit] : BMS_ALARM_GENERAL);

        telemetry->alarms_reported |= meaning;
        if (alarms >> bit & 1)
            telemetry->alarms |= meaning;
        if (warnings >> bit & 1)
            telemetry->warnings |= meaning;
    }
}

void telemetry_set_text(struct telemetry *telemetry, enum reading_id id, const void *bytes, size_t count,
                        uint64_t taken_ms)
{
    const uint8_t *text = bytes;
    size_t length = 0;

    for (; count > 0 && *text == ' '; count--)
        text++;
    while (length < count && length < TELEMETRY_TEXT_SIZE - 1 && printable(text[length]))
        length++;
    while (length > 0 && text[length - 1] == ' ')
        length--;
    if (length == 0)
        return;

    char *stored = telemetry->text[id - READING_FIRST_TEXT];
    memset(stored, 0, TELEMETRY_TEXT_SIZE);
    memcpy(stored, text, length);
    telemetry->taken_ms[id] = taken_ms;
}

static char *prepend_decimal(char *start, unsigned number)
{
    do
        *--start = (char)('0' + number % 10);
    while ((number /= 10) > 0);
    return start;
}

void telemetry_set_numbered(struct telemetry *telemetry, enum reading_id id, uint16_t first, char separator,
                            uint16_t second, uint64_t taken_ms)
{
    char text[sizeof "65535.65535"];
    char *end = text + sizeof text;
    char *start = end;

    if (separator) {
        start = prepend_decimal(start, second);
        *--start = separator;
    }
    start = prepend_decimal(start, first);
    telemetry_set_text(telemetry, id, start, (size_t)(end - start), taken_ms);
}
