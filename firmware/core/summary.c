#include "firmware/core/summary.h"

/* A loose tap moves its two cells by equal and opposite amounts. No real pair of cells does that. */
#define LOOSE_WIRE_ERROR_MV 250
#define LOOSE_WIRE_SUM_MV 150

#define NO_HIGHEST ((struct extreme){ INT32_MIN, INT32_MIN, INT32_MIN, PLACE_NONE })
#define NO_LOWEST ((struct extreme){ INT32_MAX, INT32_MAX, INT32_MAX, PLACE_NONE })

struct tally {
    int32_t cell_sum_mv, sensor_sum_dc;
    int32_t sensor_count;
};

static void widen(struct extreme *highest, struct extreme *lowest, struct samples samples, uint16_t place)
{
    highest->latest = max32(highest->latest, samples.latest);
    highest->agreed = max32(highest->agreed, samples.low);
    if (samples.median > highest->value) {
        highest->value = samples.median;
        highest->place = place;
    }
    lowest->latest = min32(lowest->latest, samples.latest);
    lowest->agreed = min32(lowest->agreed, samples.high);
    if (samples.median < lowest->value) {
        lowest->value = samples.median;
        lowest->place = place;
    }
}

static void note_first(uint16_t *first, uint16_t place)
{
    if (*first == PLACE_NONE)
        *first = place;
}

static void find_loose_wire(struct summary *pack, unsigned index, const int32_t *cells_mv, unsigned count,
                            int32_t sum_mv)
{
    for (unsigned cell = 1; cell < count; cell++) {
        const int32_t mean_mv = sum_mv / (int32_t)count;
        const int32_t lower_error_mv = cells_mv[cell - 1] - mean_mv;
        const int32_t upper_error_mv = cells_mv[cell] - mean_mv;

        if (abs32(lower_error_mv) > LOOSE_WIRE_ERROR_MV &&
            abs32(lower_error_mv + upper_error_mv) < LOOSE_WIRE_SUM_MV)
            note_first(&pack->open_wire, place_of(index, cell - 1));
    }
}

/* False if a cell has no value yet. */
static bool add_cells(struct summary *pack, struct tally *tally, const struct settings *settings,
                      const struct module *module, unsigned index)
{
    int32_t cells_mv[MODULE_CELLS_MAX], sum_mv = 0;
    unsigned used = 0;
    bool whole = true;

    for (unsigned cell = 0; cell < module->cell_set.count; cell++) {
        const struct samples samples = channel_samples(&module->cells[cell]);

        if (!known(samples.median)) {
            whole = false;
            continue;
        }
        if (max32(samples.median, 0) < settings->ignore_cells_below_mv)
            continue;
        pack->cell_count++;
        if (samples.median < CELL_PLAUSIBLE_MV) {
            note_first(&pack->open_wire, place_of(index, cell));
            pack->open_wire_agreed |= samples.high < CELL_PLAUSIBLE_MV;
            continue;
        }
        widen(&pack->cell_high, &pack->cell_low, samples, place_of(index, cell));
        cells_mv[used++] = samples.median;
        sum_mv += samples.median;
    }
    tally->cell_sum_mv += sum_mv;
    if (used == module->cell_set.count && pack->cell_high.value - pack->cell_low.value > LOOSE_WIRE_ERROR_MV)
        find_loose_wire(pack, index, cells_mv, used, sum_mv);
    return whole;
}

static void add_sensor(struct summary *pack, struct tally *tally, struct samples samples, uint16_t place)
{
    if (samples.median < SENSOR_PLAUSIBLE_DC) {
        note_first(&pack->broken_sensor, place);
        return;
    }
    widen(&pack->hottest, &pack->coldest, samples, place);
    tally->sensor_sum_dc += samples.median;
    tally->sensor_count++;
}

/* False if a sensor that is in use has no value yet. */
static bool add_sensors(struct summary *pack, struct tally *tally, const struct settings *settings,
                        const struct module *module, unsigned index)
{
    const unsigned only = (unsigned)settings->only_temperature_sensor;
    bool whole = true;

    if (only > module->sensor_set.count)
        note_first(&pack->broken_sensor, place_of(index, only - 1));
    for (unsigned sensor = 0; sensor < module->sensor_set.count; sensor++) {
        const struct samples samples = channel_samples(&module->sensors[sensor]);

        if (only != 0 && sensor != only - 1)
            continue;
        if (module->sensor_set.fresh && known(samples.median))
            add_sensor(pack, tally, samples, place_of(index, sensor));
        else
            whole = false;
    }
    return whole;
}

static void add_module(struct summary *pack, struct tally *tally, const struct settings *settings,
                       const struct module *module, unsigned index)
{
    const uint16_t place = place_of(index, 0);

    pack->wild_samples += (uint32_t)module->cell_set.wild_samples + module->sensor_set.wild_samples;
    if (!module->cell_set.fresh) {
        note_first(module->cell_set.seen ? &pack->partial_module : &pack->silent_module, place);
        return;
    }
    if (!add_cells(pack, tally, settings, module, index)) {
        note_first(&pack->silent_module, place);
        return;
    }
    pack->modules_online++;
    if (settings->temperature_source == TEMPERATURE_FROM_MODULES &&
        !add_sensors(pack, tally, settings, module, index))
        note_first(&pack->partial_module, place);
}

static void forget_if_empty(struct extreme *extreme)
{
    if (extreme->place == PLACE_NONE)
        *extreme = (struct extreme){ UNKNOWN, UNKNOWN, UNKNOWN, PLACE_NONE };
}

void summarise(const struct settings *settings, const struct measurements *measurements, struct summary *pack)
{
    struct tally tally = { 0 };

    *pack = (struct summary){
        .cell_high = NO_HIGHEST,
        .cell_low = NO_LOWEST,
        .hottest = NO_HIGHEST,
        .coldest = NO_LOWEST,
        .voltage_mv = UNKNOWN,
        .cell_mean_mv = UNKNOWN,
        .temperature_dc = UNKNOWN,
        .current_ma = reading_samples(&measurements->current_ma),
        .link_mv = reading_samples(&measurements->link_mv),
    };
    for (unsigned index = 0; index < measurements->module_count; index++) {
        /* A gateway's chains leave empty the places that it has not been told to fill. */
        if (settings->mode == MODE_GATEWAY && measurements->chains[0].inputs &&
            !measurements->modules[index].cell_set.count)
            continue;
        pack->modules_expected++;
        add_module(pack, &tally, settings, &measurements->modules[index], index);
    }
    if (settings->temperature_source == TEMPERATURE_EXTERNAL)
        add_sensor(pack, &tally, reading_samples(&measurements->external_dc), place_of(0, 0));
    forget_if_empty(&pack->cell_high);
    forget_if_empty(&pack->cell_low);
    forget_if_empty(&pack->hottest);
    forget_if_empty(&pack->coldest);

    pack->all_answer = pack->modules_online == pack->modules_expected && pack->modules_online > 0;
    pack->cells_whole = pack->all_answer && pack->open_wire == PLACE_NONE &&
                        pack->cell_count == settings->cells_in_series * settings->strings;
    pack->sensors_whole = pack->all_answer && pack->partial_module == PLACE_NONE &&
                          pack->broken_sensor == PLACE_NONE && tally.sensor_count > 0;
    if (pack->cells_whole) {
        pack->voltage_mv = tally.cell_sum_mv / settings->strings;
        pack->cell_mean_mv = tally.cell_sum_mv / pack->cell_count;
    }
    if (pack->sensors_whole)
        pack->temperature_dc = tally.sensor_sum_dc / tally.sensor_count;
    pack->complete = pack->cells_whole &&
                     (pack->sensors_whole || settings->temperature_source == TEMPERATURE_WAIVED) &&
                     (known(pack->current_ma.median) || settings->current_sensor == CURRENT_NONE);
}
