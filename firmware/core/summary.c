#include "firmware/core/summary.h"

/* A loose tap moves its two cells by equal and opposite amounts. No real pair of cells does that. */
#define LOOSE_WIRE_ERROR_MV 250
#define LOOSE_WIRE_SUM_MV 150

/* Of all cells, or of all sensors. */
struct tally {
    struct extreme highest, lowest;
    int32_t sum, count;
};

#define NO_HIGHEST ((struct extreme){ INT32_MIN, INT32_MIN, INT32_MIN, PLACE_NONE })
#define NO_LOWEST ((struct extreme){ INT32_MAX, INT32_MAX, INT32_MAX, PLACE_NONE })
#define EMPTY_TALLY ((struct tally){ .highest = NO_HIGHEST, .lowest = NO_LOWEST })

struct tallies {
    struct tally cells, sensors;
};

static inline void tally_add(struct tally *tally, struct samples samples, uint16_t place)
{
    struct extreme *highest = &tally->highest, *lowest = &tally->lowest;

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
    tally->sum += samples.median;
}

/*
 * Adds the channels whose median is known and reaches `floor`, and says whether all did. With a large pack
 * this loop is a quarter of the firmware's work, so it has the registers to itself and no special cases.
 */
__attribute__((noinline)) static bool tally_channels(struct tally *tally, const struct channel *channels,
                                                     unsigned count, int32_t floor, uint16_t first_place)
{
    bool all = true;

    tally->count += (int32_t)count;
    for (unsigned i = 0; i < count; i++) {
        const struct samples samples = channel_samples(&channels[i]);

        if (samples.median >= floor)
            tally_add(tally, samples, (uint16_t)(first_place + i));
        else
            all = false;
    }
    return all;
}

static void note_first(uint16_t *first, uint16_t place)
{
    if (*first == PLACE_NONE)
        *first = place;
}

static void find_loose_wire(struct summary *pack, const struct module *module, unsigned index, int32_t sum_mv)
{
    for (unsigned cell = 1; cell < module->cell_set.count; cell++) {
        const int32_t mean_mv = sum_mv / module->cell_set.count;
        const int32_t lower_error_mv = module_cell_mv(module, cell - 1) - mean_mv;

        if (abs32(lower_error_mv) > LOOSE_WIRE_ERROR_MV &&
            abs32(lower_error_mv + module_cell_mv(module, cell) - mean_mv) < LOOSE_WIRE_SUM_MV)
            note_first(&pack->open_wire, place_of(index, cell - 1));
    }
}

/* Sorts out the cells that the tally left out. False if one has no value yet. */
static bool explain_cells(struct summary *pack, struct tally *tally, const struct settings *settings,
                          const struct module *module, unsigned index)
{
    bool whole = true;

    for (unsigned cell = 0; cell < module->cell_set.count; cell++) {
        const struct samples samples = channel_samples(&module->cells[cell]);

        if (!known(samples.median) || max32(samples.median, 0) < settings->ignore_cells_below_mv) {
            whole &= known(samples.median);
            tally->count--;
        } else if (samples.median < CELL_PLAUSIBLE_MV) {
            note_first(&pack->open_wire, place_of(index, cell));
            pack->open_wire_agreed |= samples.high < CELL_PLAUSIBLE_MV;
        }
    }
    return whole;
}

/* False if a cell has no value yet. */
static bool add_cells(struct summary *pack, struct tally *tally, const struct settings *settings,
                      const struct module *module, unsigned index)
{
    const int32_t sum_before_mv = tally->sum;

    if (!tally_channels(tally, module->cells, module->cell_set.count,
                        max32(settings->ignore_cells_below_mv, CELL_PLAUSIBLE_MV), place_of(index, 0)))
        return explain_cells(pack, tally, settings, module, index);
    if (tally->highest.value - tally->lowest.value > LOOSE_WIRE_ERROR_MV)
        find_loose_wire(pack, module, index, tally->sum - sum_before_mv);
    return true;
}

/* False if a sensor that is in use has no value yet. */
static bool add_sensors(struct summary *pack, struct tally *tally, const struct settings *settings,
                        const struct module *module, unsigned index)
{
    const unsigned only = (unsigned)settings->only_temperature_sensor;
    const unsigned first = only ? only - 1 : 0, end = only ? only : module->sensor_set.count;
    bool whole = true;

    if (end > module->sensor_set.count) {
        note_first(&pack->broken_sensor, place_of(index, first));
        return true;
    }
    if (!module->sensor_set.fresh)
        return end == 0;
    if (tally_channels(tally, module->sensors + first, end - first, SENSOR_PLAUSIBLE_DC,
                       place_of(index, first)))
        return true;
    for (unsigned sensor = first; sensor < end; sensor++) {
        if (!known(channel_samples(&module->sensors[sensor]).median))
            whole = false;
        else if (!known(module_sensor_dc(module, sensor)))
            note_first(&pack->broken_sensor, place_of(index, sensor));
    }
    return whole;
}

static void add_external_sensor(struct summary *pack, struct tally *tally, struct samples samples)
{
    tally->count++;
    if (samples.median < SENSOR_PLAUSIBLE_DC)
        pack->broken_sensor = place_of(0, 0);
    else
        tally_add(tally, samples, place_of(0, 0));
}

static void add_module(struct summary *pack, struct tallies *tallies, const struct settings *settings,
                       const struct module *module, unsigned index)
{
    const uint16_t place = place_of(index, 0);

    pack->wild_samples += (uint32_t)module->cell_set.wild_samples + module->sensor_set.wild_samples;
    if (!module->cell_set.fresh) {
        note_first(module->cell_set.seen ? &pack->partial_module : &pack->silent_module, place);
        return;
    }
    if (!add_cells(pack, &tallies->cells, settings, module, index)) {
        note_first(&pack->silent_module, place);
        return;
    }
    pack->modules_online++;
    if (settings->temperature_source == TEMPERATURE_FROM_MODULES &&
        !add_sensors(pack, &tallies->sensors, settings, module, index))
        note_first(&pack->partial_module, place);
}

static struct extreme or_unknown(const struct extreme *extreme)
{
    return extreme->place == PLACE_NONE ? (struct extreme){ UNKNOWN, UNKNOWN, UNKNOWN, PLACE_NONE }
                                        : *extreme;
}

void summarise(const struct settings *settings, const struct measurements *measurements, struct summary *pack)
{
    struct tallies tallies = { EMPTY_TALLY, EMPTY_TALLY };
    const struct tally *cells = &tallies.cells, *sensors = &tallies.sensors;

    *pack = (struct summary){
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
        add_module(pack, &tallies, settings, &measurements->modules[index], index);
    }
    if (settings->temperature_source == TEMPERATURE_EXTERNAL)
        add_external_sensor(pack, &tallies.sensors, reading_samples(&measurements->external_dc));
    pack->cell_high = or_unknown(&cells->highest);
    pack->cell_low = or_unknown(&cells->lowest);
    pack->hottest = or_unknown(&sensors->highest);
    pack->coldest = or_unknown(&sensors->lowest);
    pack->cell_count = (uint16_t)cells->count;

    pack->all_answer = pack->modules_online == pack->modules_expected && pack->modules_online > 0;
    pack->cells_whole = pack->all_answer && pack->open_wire == PLACE_NONE &&
                        pack->cell_count == settings->cells_in_series * settings->strings;
    pack->sensors_whole = pack->all_answer && pack->partial_module == PLACE_NONE &&
                          pack->broken_sensor == PLACE_NONE && sensors->count > 0;
    if (pack->cells_whole) {
        pack->voltage_mv = cells->sum / settings->strings;
        pack->cell_mean_mv = cells->sum / pack->cell_count;
    }
    if (pack->sensors_whole)
        pack->temperature_dc = sensors->sum / sensors->count;
    pack->complete = pack->cells_whole &&
                     (pack->sensors_whole || settings->temperature_source == TEMPERATURE_WAIVED) &&
                     (known(pack->current_ma.median) || settings->current_sensor == CURRENT_NONE);
}
