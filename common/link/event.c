#include "common/link/event.h"

static uint32_t pair(uint16_t low, uint16_t high)
{
    return low | (uint32_t)high << 16;
}

static uint16_t narrow(int32_t value)
{
    return known(value) ? (uint16_t)clamp32(value, -INT16_MAX, INT16_MAX) : 0x8000;
}

static int32_t widen(uint32_t half)
{
    return (int16_t)half == INT16_MIN ? UNKNOWN : (int16_t)half;
}

void event_encode(const struct event *event, uint32_t ret_words[EVENT_WORDS])
{
    ret_words[0] = pair((uint16_t)(event->kind | event->code << 8), event->detail);
    ret_words[1] = event->boot_count;
    ret_words[2] = event->uptime_s;
    ret_words[3] = event->utc_s;
    ret_words[4] = pair(event->uptime_ms, event->utc_ms);
}

struct event event_decode(const uint32_t words[EVENT_WORDS])
{
    return (struct event){ .kind = (uint8_t)words[0],
                           .code = (uint8_t)(words[0] >> 8),
                           .detail = (uint16_t)(words[0] >> 16),
                           .boot_count = words[1],
                           .uptime_s = words[2],
                           .utc_s = words[3],
                           .uptime_ms = (uint16_t)words[4],
                           .utc_ms = (uint16_t)(words[4] >> 16) };
}

void event_sample_encode(const struct pack_report *report, uint32_t now_ms,
                         uint32_t ret_words[EVENT_SAMPLE_WORDS])
{
    ret_words[0] = pair((uint16_t)now_ms, narrow(report->soc_cpct));
    ret_words[1] = (uint32_t)report->voltage_mv;
    ret_words[2] = (uint32_t)report->current_ma;
    ret_words[3] = (uint32_t)report->link_mv;
    ret_words[4] = pair(narrow(report->cell_min_mv), narrow(report->cell_max_mv));
    ret_words[5] = pair(narrow(report->temperature_min_dc), narrow(report->temperature_max_dc));
    ret_words[6] = pair(narrow(report->limits.charge_ma / 100), narrow(report->limits.discharge_ma / 100));
}

struct event_sample event_sample_decode(const uint32_t words[EVENT_SAMPLE_WORDS])
{
    return (struct event_sample){ .at_ms = (uint16_t)words[0],
                                  .soc_cpct = widen(words[0] >> 16),
                                  .voltage_mv = (int32_t)words[1],
                                  .current_ma = (int32_t)words[2],
                                  .link_mv = (int32_t)words[3],
                                  .cell_min_mv = widen(words[4]),
                                  .cell_max_mv = widen(words[4] >> 16),
                                  .temperature_min_dc = widen(words[5]),
                                  .temperature_max_dc = widen(words[5] >> 16),
                                  .charge_limit_da = widen(words[6]),
                                  .discharge_limit_da = widen(words[6] >> 16) };
}
