/*
 * The serial stream of a 123\SmartBMS. Every frame has the highest and lowest cell and sensor, and one more
 * cell in rotation. Protection stands on the extremes; the rotation only fills in the table.
 */
#include <string.h>

#include "common/bytes.h"
#include "firmware/drivers/cells/family.h"
#include "firmware/drivers/current/sensor.h"

#define FRAME_SIZE 58
#define PERIOD_MS 1000
#define GAP_MS 150
#define SILENT_MS 3500 /* two frames may be lost */
#define CELLS_MAX 255
#define AGREEING_FRAMES 3

enum offset {
    AT_CHARGE_CURRENT = 3,
    AT_LOAD_CURRENT = 6,
    AT_CURRENT = 9,
    AT_CELL_EXTREMES = 12,
    AT_SENSOR_EXTREMES = 18,
    AT_NUMBER = 24,
    AT_COUNT = 25,
    AT_CELL = 26,
    AT_SENSOR = 28,
    AT_STATUS = 30
};

#define STATUS_LINK_ERROR 0x04

enum quantity {
    VOLTAGE,
    TEMPERATURE
};

struct smartbms {
    struct sighting damaged;
    uint32_t byte_ms, frame_ms;
    int16_t extremes[2][2][3]; /* by quantity; lowest, highest; oldest first */
    uint8_t frame[FRAME_SIZE + 1];
    uint8_t length;
    uint8_t frames, miscounts, link_errors; /* in a row, up to AGREEING_FRAMES */
};

static void lay_out(struct device *device)
{
    const unsigned cells = configured_cells(device->settings), count = device->measurements->module_count;

    for (unsigned i = 0; i < count; i++) {
        const unsigned share = cells / count + (i < cells % count);

        module_start(&device->measurements->modules[i], share, share);
    }
}

/* Puts one sample for a cell, counted from 0, or only returns its channel if `value` is UNKNOWN. */
static const struct channel *put(struct device *device, enum quantity quantity, unsigned cell, int32_t value)
{
    struct module *module = device->measurements->modules;

    for (; cell >= module->cell_set.count; module++)
        cell -= module->cell_set.count;
    if (known(value))
        (quantity == VOLTAGE ? module_put_cell : module_put_sensor)(module, cell, value, device->now_ms);
    return quantity == VOLTAGE ? &module->cells[cell] : &module->sensors[cell];
}

static int16_t decode(const struct device *device, enum quantity quantity, const uint8_t *bytes)
{
    const int32_t raw = get_be16(bytes);
    int32_t value = raw * 5;

    if (quantity == TEMPERATURE)
        value = device->settings->module_offset_dc + (device->settings->smartbms_scale == SMARTBMS_SCALE_APP
                                                          ? (raw * 857 + 50) / 100 - 2320
                                                          : (raw - 276) * 10);
    return (int16_t)min32(value, INT16_MAX);
}

static void take_quantity(struct device *device, enum quantity quantity)
{
    struct smartbms *bms = device->state;
    const unsigned cells = configured_cells(device->settings), rotating = bms->frame[AT_NUMBER] - 1U;
    const uint8_t *fields = bms->frame + (quantity == VOLTAGE ? AT_CELL_EXTREMES : AT_SENSOR_EXTREMES);
    const int32_t value = decode(device, quantity, bms->frame + (quantity == VOLTAGE ? AT_CELL : AT_SENSOR));
    int16_t(*history)[3] = bms->extremes[quantity];

    for (unsigned end = 0; end < 2; end++) {
        memmove(history[end], history[end] + 1, 2 * sizeof history[end][0]);
        history[end][2] = decode(device, quantity, fields + 3 * end);
    }

    const struct samples lowest = samples_ranked(history[0][2], history[0][1], history[0][0]);
    const struct samples highest = samples_ranked(history[1][2], history[1][1], history[1][0]);

    /* Until three frames agree on the extremes, nothing can be told from a wild one. */
    if (bms->frames < AGREEING_FRAMES)
        return;
    /*
     * Every other cell lies between the extremes, however long ago it was last named. The bounds close in at
     * once and widen only by the vote, so that a wild frame makes no cell an extreme.
     */
    const int32_t at_least = clamp32(lowest.latest, lowest.median, highest.median);
    const int32_t at_most = clamp32(highest.latest, lowest.median, highest.median);

    for (unsigned cell = 0; cell < cells; cell++) {
        const struct samples old = channel_samples(put(device, quantity, cell, UNKNOWN));

        if (cell == rotating || (known(old.median) && (old.low < at_least || old.high > at_most)))
            for (unsigned i = 0; i < 3; i++)
                put(device, quantity, cell,
                    clamp32(cell == rotating ? value : old.median, at_least, at_most));
    }
    /* The extremes wander from cell to cell. Whichever holds one now gets its last three samples. */
    for (unsigned end = 0; end < 2; end++)
        for (unsigned i = 0; i < 3; i++)
            put(device, quantity, fields[3 * end + 2] - 1U, history[end][i]);
}

static bool is_sign(uint8_t byte)
{
    return byte == '+' || byte == '-' || byte == 'X';
}

/* The sum alone would pass a line that is stuck at zero. */
static bool frame_is_whole(const uint8_t *frame)
{
    unsigned sum = 0;

    for (unsigned i = 0; i < FRAME_SIZE - 1; i++)
        sum += frame[i];
    return (uint8_t)sum == frame[FRAME_SIZE - 1] && is_sign(frame[AT_CHARGE_CURRENT]) &&
           is_sign(frame[AT_LOAD_CURRENT]) && is_sign(frame[AT_CURRENT]);
}

static bool numbers_fit(const uint8_t *frame, unsigned cells)
{
    for (unsigned at = AT_CELL_EXTREMES + 2; at < AT_NUMBER; at += 3)
        if (frame[at] - 1U >= cells)
            return false;
    return frame[AT_COUNT] == cells;
}

static bool count_while(uint8_t *count, bool condition)
{
    *count = condition ? (uint8_t)min32(*count + 1, AGREEING_FRAMES) : 0;
    return condition;
}

static void take_frame(struct device *device)
{
    struct smartbms *bms = device->state;
    const uint8_t *frame = bms->frame;

    if (device->settings->current_sensor == CURRENT_123SMARTBMS && frame[AT_CURRENT] != 'X')
        current_put(device, get_be16(frame + AT_CURRENT + 1) * (frame[AT_CURRENT] == '-' ? -125 : 125),
                    SILENT_MS);
    if (count_while(&bms->link_errors, frame[AT_STATUS] & STATUS_LINK_ERROR) ||
        count_while(&bms->miscounts, !numbers_fit(frame, configured_cells(device->settings))))
        return;
    count_while(&bms->frames, true);
    bms->frame_ms = device->now_ms;
    take_quantity(device, VOLTAGE);
    take_quantity(device, TEMPERATURE);
}

/* A frame has no start byte: it is whatever follows a silence. */
static void collect(struct device *device)
{
    struct smartbms *bms = device->state;
    bool heard = false;
    uint8_t byte;

    while (hal_serial_read(SERIAL_MODULES, &byte, 1) == 1) {
        heard = true;
        bms->byte_ms = device->now_ms;
        if (bms->length <= FRAME_SIZE)
            bms->frame[bms->length++] = byte;
    }
    if (heard && bms->length == FRAME_SIZE && frame_is_whole(bms->frame))
        take_frame(device);
    if (bms->length > 0 && device->now_ms - bms->byte_ms >= GAP_MS) {
        /* The first may have begun before the controller did. */
        if (bms->frames > 0 && (bms->length != FRAME_SIZE || !frame_is_whole(bms->frame)))
            sighting_note(&bms->damaged, device, 0);
        bms->length = 0;
    }
}

static void smartbms_read(struct device *device)
{
    struct smartbms *bms = device->state;

    collect(device);
    /* The core's time-out has to allow for the whole rotation, which is far too long for silence. */
    if (bms->frames > 0 && device->now_ms - bms->frame_ms > SILENT_MS) {
        bms->frames = 0;
        lay_out(device);
    }
    sighting_raise(&bms->damaged, device, FAULT_MODULE_CHECKSUM);
    if (bms->miscounts == AGREEING_FRAMES)
        measurements_raise(device->measurements, FAULT_CELL_COUNT, PLACE_NONE);
    if (bms->link_errors == AGREEING_FRAMES)
        measurements_raise(device->measurements, FAULT_MODULE_FAULT, place_of(0, 0));
}

static struct refusal smartbms_check(const struct settings *settings, const struct board *board,
                                     struct bus_claim *claim)
{
    if (settings->strings > 1)
        return refuse(REFUSAL_CONFLICT, SETTING(strings), SETTING(modules));
    if (settings->cells_in_series > CELLS_MAX)
        return refuse(REFUSAL_CONFLICT, SETTING(cells_in_series), SETTING(modules));
    if (settings->module_count > settings->cells_in_series)
        return refuse(REFUSAL_ABOVE, SETTING(module_count), SETTING(cells_in_series));
    return check_serial_modules(settings, board, claim);
}

static void smartbms_start(struct device *device)
{
    const unsigned cells = configured_cells(device->settings);
    const uint32_t rotations_ms = (3 * cells + 5) * PERIOD_MS;

    /* Every cell has a sensor, which limits the size of a group. */
    device->measurements->module_count = (uint8_t)max32(
        device->settings->module_count, (int32_t)(cells + MODULE_SENSORS_MAX - 1) / MODULE_SENSORS_MAX);
    device->measurements->timing = (struct module_timing){
        .period_ms = PERIOD_MS,
        .cell_timeout_ms = rotations_ms,
        .sensor_timeout_ms = rotations_ms,
        .start_ms = (2 * cells + 5) * PERIOD_MS,
    };
    lay_out(device);
    hal_serial_start(SERIAL_MODULES, 9600, true);
}

const struct driver smartbms_driver = {
    .state_size = sizeof(struct smartbms),
    .check = smartbms_check,
    .start = smartbms_start,
    .read = smartbms_read,
};
