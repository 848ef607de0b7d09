#include "firmware/core/accessories/thermostats.h"

#define HYSTERESIS_DC 30

void thermostats_step(const struct cycle *cycle, struct decisions *decisions)
{
    const struct settings *settings = cycle->settings;
    const struct summary *pack = cycle->pack;
    const int32_t heat_below_dc =
        settings->heater_on_dc + (output_on(decisions, OUTPUT_HEATER) ? HYSTERESIS_DC : 0);
    const int32_t cool_above_dc =
        settings->cooler_on_dc - (output_on(decisions, OUTPUT_COOLER) ? HYSTERESIS_DC : 0);

    /* Never heat blind, nor for one cold corner of a pack that is warm elsewhere. */
    output_set(decisions, OUTPUT_HEATER,
               pack->sensors_whole && pack->coldest.value < heat_below_dc &&
                   pack->hottest.value < settings->cooler_on_dc - HYSTERESIS_DC);
    output_set(decisions, OUTPUT_COOLER, pack->hottest.value > cool_above_dc);
}
