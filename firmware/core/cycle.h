#pragma once

#include "firmware/core/decisions.h"
#include "firmware/core/summary.h"

/* What every part of the core may read during one step. */
struct cycle {
    const struct settings *settings; /* effective */
    const struct measurements *measurements;
    const struct summary *pack;
    const struct requests *requests;
    int32_t soc_cpct; /* as last reported, or UNKNOWN */
    /* Since the last step. The core counts durations and never compares clock values, so it has no wrap. */
    uint32_t elapsed_ms;
};

static inline bool input_on(const struct cycle *cycle, enum input_role role)
{
    return cycle->measurements->inputs & ROLE_BIT(role);
}

/* Counts how long `condition` has held without a break, and stops short of wrapping. */
static inline uint32_t time_while(uint32_t *timer_ms, bool condition, const struct cycle *cycle)
{
    *timer_ms = condition ? (uint32_t)clamp32((int64_t)*timer_ms + cycle->elapsed_ms, 0, INT32_MAX) : 0;
    return *timer_ms;
}

static inline bool mode_has_contactors(const struct settings *settings)
{
    return settings->mode == MODE_EV || settings->mode == MODE_ESS;
}
