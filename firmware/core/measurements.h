/*
 * What the drivers tell the core. Every reading keeps its last three samples, so that one wild sample decides
 * nothing and three that agree can be acted on at once. Drivers put each fresh sample exactly once, as
 * measured, however implausible, and never repeat an old one.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/faults.h"
#include "common/number.h"

#define MODULES_MAX 62
#define MODULE_CELLS_MAX 12
#define MODULE_SENSORS_MAX 7

/* What to put for a thermistor that is open or absent, and for a cell whose module says "no value". */
#define SENSOR_BROKEN_DC (-2000)
#define CELL_BROKEN_MV 0

/* The three samples, by rank. All UNKNOWN until there are three, and again once they are too old. */
struct samples {
    int32_t latest, low, median, high;
};

/* A cell in mV or a sensor in 0.1 degrees C, newest first. Its module keeps the age. */
struct channel {
    int16_t samples[3];
};

#define CHANNEL_EMPTY INT16_MIN

/* A value with an age of its own, newest first. */
struct reading {
    int32_t samples[3];
    uint32_t taken_ms;
    uint16_t max_age_ms;
};

/* Channels are fresh as a set: each must have had a sample since `whole_ms`, within the time-out. */
struct channel_set {
    uint32_t whole_ms;
    uint16_t seen;         /* bit n: channel n, since then */
    uint16_t wild_samples; /* that both their neighbours contradicted; stops at its maximum */
    uint8_t count;
    bool fresh;
};

struct module {
    struct channel cells[MODULE_CELLS_MAX];
    struct channel sensors[MODULE_SENSORS_MAX];
    struct channel_set cell_set, sensor_set;
    int32_t voltage_mv;    /* measured apart from the cells, with their latest samples; or UNKNOWN */
    int16_t chip_dc;       /* or CHANNEL_EMPTY */
    uint16_t bleeding;     /* bit n: cell n, as the module reports it or else as it was told */
    uint8_t chain;         /* from 0 */
    uint8_t thresholds[4]; /* the module's own comparators: under- and over-voltage, too cold, too hot */
};

struct module_timing {
    uint32_t period_ms;       /* between one cell's samples */
    uint32_t cell_timeout_ms; /* a module is silent after this */
    uint32_t sensor_timeout_ms;
    uint16_t settle_ms; /* after bleeding stops, until a sample is undisturbed */
    uint32_t start_ms;  /* from the driver's start until three samples of everything, at most */
    bool can_bleed;
};

#define CHAINS_MAX 2
#define CHAIN_GATEWAY_MODULES 15 /* in mode gateway, chain n has the modules from n times this */

enum chain_status {
    CHAIN_OFF,
    CHAIN_INIT, /* waking and counting its modules */
    CHAIN_CONFIG,
    CHAIN_RUNNING,
    CHAIN_BALANCING_SETUP, /* running, with changes to the bleed switches still to send */
    CHAIN_ERROR            /* fewer modules than asked for, or none. It keeps trying */
};

/* Of the families on an SPI daisy chain. */
struct chain_report {
    uint8_t status; /* enum chain_status */
    uint8_t first_module, found;
    /* By module of the chain: its analogue inputs, 32768 at full scale. Valid while its sensors are fresh. */
    const uint16_t (*inputs)[MODULE_SENSORS_MAX];
};

struct measurements {
    struct module modules[MODULES_MAX];
    uint8_t module_count;
    struct module_timing timing;
    struct chain_report chains[CHAINS_MAX];

    struct reading current_ma; /* charging is positive; offset, sign and multiplier are applied */
    struct reading link_mv;
    struct reading external_dc; /* temperature_source = external */
    struct reading supply_mv;
    struct reading isolation_kohm;
    /* The DC current that the charging station and its cable allow; UNKNOWN where nothing limits it. */
    int32_t mains_limit_ma;

    uint32_t inputs, inputs_wired; /* ROLE_BIT of enum input_role, debounced */

    /* Faults that drivers and services see now. Cleared before each cycle's reads. */
    uint64_t raised;
    uint16_t raised_places[FAULT_COUNT];
};

/* Everything unknown, and no modules. */
void measurements_start(struct measurements *measurements);
/* Once a cycle, before the core: forgets what has grown too old. */
void measurements_expire(struct measurements *measurements, uint32_t now_ms);
/* Raise a fault in every cycle while it holds. `place` is from place_of(), or PLACE_NONE. */
void measurements_raise(struct measurements *measurements, enum fault_id fault, uint16_t place);

/* Forgets the module's readings, and says how many of each kind it must deliver. */
void module_start(struct module *module, unsigned cell_count, unsigned sensor_count);
void module_put_cell(struct module *module, unsigned cell, int32_t cell_mv, uint32_t now_ms);
void module_put_sensor(struct module *module, unsigned sensor, int32_t temperature_dc, uint32_t now_ms);

void reading_put(struct reading *reading, int32_t value, uint32_t now_ms, uint16_t max_age_ms);
void reading_forget(struct reading *reading);
struct samples reading_samples(const struct reading *reading);

/* The core ranks every cell in every cycle, and most callers need only the median. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))

ALWAYS_INLINE struct samples samples_ranked(int32_t latest, int32_t before, int32_t oldest)
{
    const int32_t low = min32(latest, before), high = max32(latest, before);

    return (struct samples){ latest, min32(low, oldest), max32(low, min32(high, oldest)),
                             max32(high, oldest) };
}

#define SAMPLES_UNKNOWN ((struct samples){ UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN })

ALWAYS_INLINE struct samples channel_samples(const struct channel *channel)
{
    if (channel->samples[2] == CHANNEL_EMPTY)
        return SAMPLES_UNKNOWN;
    return samples_ranked(channel->samples[0], channel->samples[1], channel->samples[2]);
}

/* Below these, a reading is a broken wire and not a value. */
#define CELL_PLAUSIBLE_MV 500
#define SENSOR_PLAUSIBLE_DC (-550)

/* The values to show and to limit by: the median, or UNKNOWN if it is missing, old or from a broken wire. */
int32_t module_cell_mv(const struct module *module, unsigned cell);
int32_t module_sensor_dc(const struct module *module, unsigned sensor);
