#include "firmware/app/asked.h"

#define ENABLE_ID 0x309
#define ENABLE_LASTS_MS 5000
#define DAY_S 86400

void asked_start(struct asked *asked, int32_t stop_s)
{
    *asked = (struct asked){ 0 };
    for (size_t i = 0; i < LINK_REQUEST_COUNT; i++)
        asked->values[i] = UNKNOWN;
    if (stop_s)
        asked->values[LINK_REQUEST_STOP] = 1;
    asked->left_ms[LINK_REQUEST_STOP] = (uint32_t)clamp32(stop_s, 0, UINT16_MAX) * 1000;
}

int32_t asked_stop_s(const struct asked *asked)
{
    const uint32_t left_ms = asked->left_ms[LINK_REQUEST_STOP];

    if (!known(asked->values[LINK_REQUEST_STOP]))
        return 0;
    return left_ms ? (int32_t)((left_ms + 999) / 1000) : -1;
}

static bool in_range(enum link_request request, int32_t value)
{
    switch (request) {
    case LINK_REQUEST_CHARGE_MAX_MA:
        return setting_allows(SETTING(charge_max_ma), value);
    case LINK_REQUEST_DISCHARGE_MAX_MA:
        return setting_allows(SETTING(discharge_max_ma), value);
    case LINK_REQUEST_SOC_CEILING_CPCT:
        return setting_allows(SETTING(soc_ceiling_cpct), value);
    default:
        return value == 1;
    }
}

bool asked_request(struct asked *asked, struct recorder *recorder, enum link_request request, int32_t value,
                   uint16_t duration_s)
{
    if (known(value) && !in_range(request, value))
        return false;
    /* An energy manager may move a limit every second, so only its start and end are events. */
    if (known(value) != known(asked->values[request]))
        recorder_add(recorder, EVENT_REQUEST, request, known(value));
    asked->values[request] = value;
    asked->left_ms[request] = known(value) ? duration_s * UINT32_C(1000) : 0;
    return true;
}

void asked_receive(struct asked *asked, const struct can_msg *msg)
{
    if (msg->id == ENABLE_ID && msg->length >= 1)
        asked->enable_left_ms = msg->data[0] & 1 ? ENABLE_LASTS_MS : 0;
}

/* True as it reaches zero. */
static bool count_down(uint32_t *left_ms, uint32_t elapsed_ms)
{
    if (!*left_ms)
        return false;
    *left_ms = *left_ms > elapsed_ms ? *left_ms - elapsed_ms : 0;
    return !*left_ms;
}

struct requests asked_take(struct asked *asked, struct recorder *recorder, const struct clock *clock,
                           uint32_t elapsed_ms)
{
    const uint32_t local_s = clock_local_s(clock);

    for (unsigned i = 0; i < LINK_REQUEST_COUNT; i++)
        if (count_down(&asked->left_ms[i], elapsed_ms))
            asked_request(asked, recorder, (enum link_request)i, UNKNOWN, 0);
    count_down(&asked->enable_left_ms, elapsed_ms);

    const struct requests requests = {
        .reset_faults = asked->reset_faults,
        .reset_soc = asked->reset_soc,
        .stop = known(asked->values[LINK_REQUEST_STOP]),
        .storage = known(asked->values[LINK_REQUEST_STORAGE]),
        .enable = asked->enable_left_ms > 0,
        .charge_max_ma = asked->values[LINK_REQUEST_CHARGE_MAX_MA],
        .discharge_max_ma = asked->values[LINK_REQUEST_DISCHARGE_MAX_MA],
        .soc_ceiling_cpct = asked->values[LINK_REQUEST_SOC_CEILING_CPCT],
        .local_day = local_s ? (int32_t)(local_s / DAY_S) : UNKNOWN,
        .local_second = (int32_t)(local_s % DAY_S),
    };
    asked->reset_faults = asked->reset_soc = false;
    return requests;
}
