#include <math.h>
#include <string.h>

#include "firmware/sim/devices/cells/tesla.h"

#define BOOT_US 50000
#define CONVERSION_US 1000
#define COMPARATOR_DELAY_US 100000
#define BLEED_OHM 40.0

static void set_bleed(struct model *model, unsigned index, uint8_t cells)
{
    ((struct ring *)model->state)->boards[index].registers[CB_CTRL] = cells;
    plant_bleed(model->plant, index, cells, BLEED_OHM);
}

void bq76_end_timers(struct model *model)
{
    struct ring *ring = model->state;
    uint64_t next_us = NEVER_US;

    for (unsigned i = 0; i < ring->count; i++) {
        const struct bq76 *board = &ring->boards[i];

        if (board->registers[CB_CTRL] && board->bleeds_until_us <= model_now_us(model))
            set_bleed(model, i, 0);
        if (board->registers[CB_CTRL] && board->bleeds_until_us < next_us)
            next_us = board->bleeds_until_us;
    }
    model_wake_at(model, next_us);
}

void bq76_reset(struct model *model, unsigned index)
{
    static const uint8_t factory[] = { 0x10, 0x80, 0x31, 0x81, 0x08, 0x81, 0x66, 0xFF };
    struct bq76 *board = &((struct ring *)model->state)->boards[index];

    *board = (struct bq76){ .boots_until_us = model_now_us(model) + BOOT_US, .sensor_c = { NAN, NAN } };
    memcpy(board->registers + 0x40, factory, sizeof factory);
    board->registers[ALERTS] = 0x80;
    board->registers[FAULTS] = 0x08;
    set_bleed(model, index, 0);
}

/* Solves the Steinhart-Hart cubic for the resistance. */
static double thermistor_ohm(double celsius)
{
    const double a = 7.610373573e-4, b = 2.728524832e-4, c = 1.022822735e-7;
    const double half = (a - 1 / (celsius + 273.15)) / (2 * c);
    const double root = sqrt(pow(b / (3 * c), 3) + half * half);

    return exp(cbrt(root - half) - cbrt(root + half));
}

static void store(struct bq76 *board, unsigned at, double counts)
{
    const unsigned code = monitor_code(counts, 16383);

    board->registers[at] = (uint8_t)(code >> 8);
    board->registers[at + 1] = (uint8_t)code;
}

static void convert_sensor(struct model *model, unsigned index, unsigned sensor)
{
    struct bq76 *board = &((struct ring *)model->state)->boards[index];
    const double celsius = plant_measure_sensor_c(model->plant, index, sensor);

    if (isnan(celsius) || !(board->registers[IO_CONTROL] >> sensor & 1)) {
        store(board, 0x0F + 2 * sensor, 0);
        return;
    }
    if (!(fabs(celsius - board->sensor_c[sensor]) < 0.01)) {
        board->sensor_c[sensor] = celsius;
        board->sensor_ohm[sensor] = thermistor_ohm(celsius);
    }
    store(board, 0x0F + 2 * sensor,
          1780.0 * (sensor ? 33068 : 33046) / (board->sensor_ohm[sensor] + 3570) - (sensor ? 9 : 2));
}

static void convert(struct model *model, unsigned index)
{
    struct bq76 *board = &((struct ring *)model->state)->boards[index];
    uint8_t *registers = board->registers;
    const unsigned fitted = plant_layout(model->plant)->cells[index];
    const uint64_t now_us = model_now_us(model);
    uint8_t over = 0, under = 0;

    for (unsigned cell = 0; cell <= (registers[ADC_CONTROL] & 7U) && cell < 6; cell++) {
        const double mv = cell < fitted ? plant_measure_cell_mv(model->plant, index, cell) : 0;

        store(board, 0x03 + 2 * cell, mv * (16383 / 6250.0));
        over |= (uint8_t)((registers[OVER_LIMIT] < 0x80 && mv > 2000 + 50 * registers[OVER_LIMIT]) << cell);
        under |=
            (uint8_t)((registers[UNDER_LIMIT] < 0x80 && mv < 700 + 100 * registers[UNDER_LIMIT]) << cell);
    }
    if (registers[ADC_CONTROL] & 0x08)
        store(board, 0x01, plant_module_mv(model->plant, index) * (49149 / 100000.0));
    for (unsigned sensor = 0; sensor < 2; sensor++)
        if (registers[ADC_CONTROL] & 0x10 << sensor)
            convert_sensor(model, index, sensor);
    board->converts_until_us = now_us + CONVERSION_US;

    if (!over && !under)
        board->within_limits_us = now_us;
    if (now_us - board->within_limits_us >= COMPARATOR_DELAY_US) {
        registers[OVER_CELLS] |= over;
        registers[UNDER_CELLS] |= under;
        registers[FAULTS] |= (uint8_t)((over != 0) | (under != 0) << 1);
    }
}

static void write_switches(struct model *model, unsigned index, uint8_t cells)
{
    struct bq76 *board = &((struct ring *)model->state)->boards[index];
    const uint64_t unit_us = board->registers[CB_TIME] & 0x80 ? 60000000 : 1000000;

    if (cells > 0x3F)
        model_error(model, "bleed mask %02X names a seventh cell", cells);
    if (board->registers[CB_CTRL] == 0)
        board->bleeds_until_us = model_now_us(model) + (board->registers[CB_TIME] & 0x3F) * unit_us;
    set_bleed(model, index, cells & 0x3F);
    bq76_end_timers(model);
}

static void write_address(struct model *model, struct bq76 *board, uint8_t value)
{
    const struct ring *ring = model->state;

    if (value <= 0x80 || value >= 0xBF)
        model_error(model, "%02X is no address", value);
    for (unsigned i = 0; i < ring->count; i++)
        if (ring->boards[i].address == (value & 0x3F) && !plant_module_silent(model->plant, i))
            model_error(model, "address %d was given twice", value & 0x3F);
    board->address = value & 0x3F;
}

void bq76_write(struct model *model, unsigned index, uint8_t at, uint8_t value)
{
    struct bq76 *board = &((struct ring *)model->state)->boards[index];
    uint8_t *registers = board->registers;
    const bool unlocked = registers[SHADOW] == 0x35;

    registers[SHADOW] = 0;
    if (at == CONVERT) {
        if (value & 1 && !(registers[IO_CONTROL] & 0x04) && !board->replaying)
            convert(model, index);
    } else if (at == ALERTS || at == FAULTS) {
        registers[at] &= (uint8_t)~value;
        if (at == FAULTS && value & 3)
            registers[OVER_CELLS] = registers[UNDER_CELLS] = 0;
    } else if (at == CB_CTRL) {
        write_switches(model, index, value);
    } else if (at == ADDRESS) {
        write_address(model, board, value);
    } else if (at == RESET && value == 0xA5) {
        bq76_reset(model, index);
    } else if (at >= 0x40 && at <= 0x47) {
        /* A board that was still starting has missed the key, which is not the sender's mistake. */
        if (unlocked)
            registers[at] = value;
    } else if (at == ADC_CONTROL || at == IO_CONTROL || at == CB_TIME || at == SHADOW) {
        registers[at] = value;
        if (at == IO_CONTROL && value & 0x04)
            registers[ALERTS] |= 0x04;
    } else {
        model_error(model, "register %02X does not take %02X", at, value);
    }
}
