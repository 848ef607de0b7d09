#include "firmware/core/measurements.h"

#include <string.h>

static void channels_forget(struct channel *channels, struct channel_set *set)
{
    for (unsigned i = 0; i < set->count; i++)
        channels[i] = (struct channel){ { CHANNEL_EMPTY, CHANNEL_EMPTY, CHANNEL_EMPTY } };
    set->seen = 0;
    set->fresh = false;
}

/* In mV or 0.1 degrees C: more than a cell or a sensor can go and come back within two samples. */
#define WILD_STEP 300

static bool middle_is_wild(const int16_t *samples)
{
    const int32_t median = samples_ranked(samples[0], samples[1], samples[2]).median;

    return abs32(samples[0] - samples[2]) < WILD_STEP && abs32(samples[1] - median) >= WILD_STEP;
}

static void channels_put(struct channel *channels, struct channel_set *set, unsigned index, int32_t value,
                         uint32_t now_ms)
{
    if (index >= set->count)
        return;

    int16_t *samples = channels[index].samples;

    samples[2] = samples[1];
    samples[1] = samples[0];
    samples[0] = (int16_t)clamp32(value, CHANNEL_EMPTY + 1, INT16_MAX);
    if (middle_is_wild(samples) && set->wild_samples < UINT16_MAX)
        set->wild_samples++;

    set->seen |= (uint16_t)(1U << index);
    if (set->seen == (1U << set->count) - 1) {
        set->seen = 0;
        set->whole_ms = now_ms;
        set->fresh = true;
    }
}

/* Forgetting the samples stops them from reviving when the clock wraps, or from voting when the module
 * returns. */
static bool channels_expire(struct channel *channels, struct channel_set *set, uint32_t now_ms,
                            uint32_t timeout_ms)
{
    if (!set->fresh || now_ms - set->whole_ms <= timeout_ms)
        return false;
    channels_forget(channels, set);
    return true;
}

static void module_forget_details(struct module *module)
{
    module->voltage_mv = UNKNOWN;
    module->chip_dc = CHANNEL_EMPTY;
    module->bleeding = 0;
}

void module_start(struct module *module, unsigned cell_count, unsigned sensor_count)
{
    *module = (struct module){
        .cell_set.count = (uint8_t)min32((int32_t)cell_count, MODULE_CELLS_MAX),
        .sensor_set.count = (uint8_t)min32((int32_t)sensor_count, MODULE_SENSORS_MAX),
    };
    channels_forget(module->cells, &module->cell_set);
    channels_forget(module->sensors, &module->sensor_set);
    module_forget_details(module);
}

void module_put_cell(struct module *module, unsigned cell, int32_t cell_mv, uint32_t now_ms)
{
    channels_put(module->cells, &module->cell_set, cell, cell_mv, now_ms);
}

void module_put_sensor(struct module *module, unsigned sensor, int32_t temperature_dc, uint32_t now_ms)
{
    channels_put(module->sensors, &module->sensor_set, sensor, temperature_dc, now_ms);
}

static int32_t plausible_median(const struct channel *channels, const struct channel_set *set, unsigned index,
                                int32_t lowest)
{
    if (!set->fresh || index >= set->count)
        return UNKNOWN;

    const int32_t median = channel_samples(&channels[index]).median;

    return median < lowest ? UNKNOWN : median;
}

int32_t module_cell_mv(const struct module *module, unsigned cell)
{
    return plausible_median(module->cells, &module->cell_set, cell, CELL_PLAUSIBLE_MV);
}

int32_t module_sensor_dc(const struct module *module, unsigned sensor)
{
    return plausible_median(module->sensors, &module->sensor_set, sensor, SENSOR_PLAUSIBLE_DC);
}

void reading_forget(struct reading *reading)
{
    *reading = (struct reading){ .samples = { UNKNOWN, UNKNOWN, UNKNOWN } };
}

void reading_put(struct reading *reading, int32_t value, uint32_t now_ms, uint16_t max_age_ms)
{
    *reading = (struct reading){ { value, reading->samples[0], reading->samples[1] }, now_ms, max_age_ms };
}

struct samples reading_samples(const struct reading *reading)
{
    const struct samples samples =
        samples_ranked(reading->samples[0], reading->samples[1], reading->samples[2]);

    return known(samples.low) ? samples : SAMPLES_UNKNOWN;
}

static void reading_expire(struct reading *reading, uint32_t now_ms)
{
    if (now_ms - reading->taken_ms > reading->max_age_ms)
        reading_forget(reading);
}

void measurements_start(struct measurements *measurements)
{
    memset(measurements, 0, sizeof *measurements);
    for (unsigned i = 0; i < MODULES_MAX; i++)
        module_start(&measurements->modules[i], 0, 0);
    reading_forget(&measurements->current_ma);
    reading_forget(&measurements->link_mv);
    reading_forget(&measurements->external_dc);
    reading_forget(&measurements->supply_mv);
    reading_forget(&measurements->isolation_kohm);
    measurements->mains_limit_ma = UNKNOWN;
}

void measurements_expire(struct measurements *measurements, uint32_t now_ms)
{
    const struct module_timing *timing = &measurements->timing;

    for (unsigned i = 0; i < measurements->module_count; i++) {
        struct module *module = &measurements->modules[i];

        if (channels_expire(module->cells, &module->cell_set, now_ms, timing->cell_timeout_ms))
            module_forget_details(module);
        channels_expire(module->sensors, &module->sensor_set, now_ms, timing->sensor_timeout_ms);
    }
    reading_expire(&measurements->current_ma, now_ms);
    reading_expire(&measurements->link_mv, now_ms);
    reading_expire(&measurements->external_dc, now_ms);
    reading_expire(&measurements->supply_mv, now_ms);
    reading_expire(&measurements->isolation_kohm, now_ms);
}

void measurements_raise(struct measurements *measurements, enum fault_id fault, uint16_t place)
{
    if (!(measurements->raised & FAULT_BIT(fault)))
        measurements->raised_places[fault] = place;
    measurements->raised |= FAULT_BIT(fault);
}
