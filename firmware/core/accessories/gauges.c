#include "firmware/core/accessories/gauges.h"

#define FULL_CPCT 10000
#define POINT_CPCT (FULL_CPCT / (GAUGE_POINTS - 1))

uint8_t gauge_level(const int32_t levels[GAUGE_POINTS], int32_t position_cpct)
{
    int32_t below = 0, above = 1;

    for (; above < GAUGE_POINTS - 1; above++) {
        if (!known(levels[above]))
            continue;
        if (position_cpct <= above * POINT_CPCT)
            break;
        below = above;
    }
    return (uint8_t)interpolate(position_cpct, below * POINT_CPCT, levels[below], above * POINT_CPCT,
                                levels[above]);
}

static int32_t current_position_cpct(const struct settings *settings, int32_t current_ma)
{
    const int32_t range_ma = settings->current_gauge_range_ma;
    const int32_t shown_ma =
        settings->current_gauge_style == GAUGE_ABSOLUTE ? abs32(current_ma) : -current_ma;

    return interpolate(shown_ma, settings->current_gauge_style == GAUGE_CENTRED ? -range_ma : 0, 0, range_ma,
                       FULL_CPCT);
}

void gauges_step(const struct cycle *cycle, struct decisions *decisions)
{
    const struct settings *settings = cycle->settings;
    const int32_t soc_cpct = decisions->report.soc_cpct, current_ma = decisions->report.current_ma;

    decisions->outputs[OUTPUT_SOC_GAUGE] =
        known(soc_cpct) ? gauge_level(settings->soc_gauge_levels, soc_cpct) : 0;
    decisions->outputs[OUTPUT_CURRENT_GAUGE] =
        known(current_ma)
            ? gauge_level(settings->current_gauge_levels, current_position_cpct(settings, current_ma))
            : 0;
}
