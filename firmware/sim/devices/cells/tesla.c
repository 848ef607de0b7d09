/* A ring of Tesla module boards, each a bq76PL536A behind a UART bridge. A silent board passes bytes on. */
#include <math.h>
#include <string.h>

#include "firmware/sim/devices/cells/monitors.h"

#define BOOT_US 50000
#define CONVERSION_US 1000
#define FRAME_GAP_US 1000
#define COMPARATOR_DELAY_US 100000
#define BOARD_DELAY_US 2
#define BYTE_US 16
#define BLEED_OHM 40.0
#define REGISTERS 0x50

enum {
    STATUS = 0x00,
    ALERTS = 0x20,
    FAULTS = 0x21,
    OVER_CELLS = 0x22,
    UNDER_CELLS = 0x23,
    ADC_CONTROL = 0x30,
    IO_CONTROL = 0x31,
    CB_CTRL = 0x32,
    CB_TIME = 0x33,
    CONVERT = 0x34,
    SHADOW = 0x3A,
    ADDRESS = 0x3B,
    RESET = 0x3C,
    OVER_LIMIT = 0x42,
    UNDER_LIMIT = 0x44
};

struct bq76 {
    uint8_t registers[REGISTERS];
    uint8_t address;
    bool replaying; /* its results come from a log */
    uint64_t boots_until_us, converts_until_us, bleeds_until_us, within_limits_us;
    double sensor_c[2], sensor_ohm[2]; /* the last conversion, which is slow to work out */
};

struct ring {
    struct mischief mischief;
    struct bq76 boards[MODULES_MAX];
    uint8_t crc_table[256];
    uint8_t frame[4];
    unsigned length, count;
    uint64_t byte_us, replies_until_us;
    bool fault_wire;
};

static uint8_t checksum(const struct ring *ring, const uint8_t *bytes, size_t count)
{
    uint8_t crc = 0;

    while (count--)
        crc = ring->crc_table[crc ^ *bytes++];
    return crc;
}

static void set_bleed(struct model *model, unsigned index, uint8_t cells)
{
    ((struct ring *)model->state)->boards[index].registers[CB_CTRL] = cells;
    plant_bleed(model->plant, index, cells, BLEED_OHM);
}

static void wake(struct model *model)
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

static void reset_board(struct model *model, unsigned index)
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
    wake(model);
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

static void write_register(struct model *model, unsigned index, uint8_t at, uint8_t value)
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
        reset_board(model, index);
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

static size_t answer_read(struct model *model, unsigned index, uint8_t *reply)
{
    struct ring *ring = model->state;
    struct bq76 *board = &ring->boards[index];
    uint8_t *registers = board->registers;
    const size_t first = reply[1], count = reply[2];

    if (count == 0 || first + count > REGISTERS) {
        model_error(model, "no %zu registers at %02zX", count, first);
        return 3;
    }
    if (ring->mischief.own_fault[index])
        registers[FAULTS] |= 0x20;
    registers[STATUS] =
        (uint8_t)((board->address != 0) << 7 | (registers[FAULTS] != 0) << 6 | (registers[ALERTS] != 0) << 5 |
                  (registers[CB_CTRL] != 0) << 1 | (model_now_us(model) >= board->converts_until_us));
    memcpy(reply + 3, registers + first, count);
    reply[3 + count] = checksum(ring, reply, 3 + count);
    if (mischief_corrupts(&ring->mischief, index))
        reply[3 + count / 2] ^= 0x10;
    return 4 + count;
}

static void pull_fault_wire(struct model *model)
{
    struct ring *ring = model->state;
    bool pulled = false;

    for (unsigned i = 0; i < ring->count; i++)
        pulled = pulled || (ring->boards[i].registers[FAULTS] && !monitor_mute(model, i));
    if (pulled != ring->fault_wire)
        model_input_set(model, INPUT_MODULE_LOOP, pulled);
    ring->fault_wire = pulled;
}

static void pass_round(struct model *model)
{
    struct ring *ring = model->state;
    const unsigned address = ring->frame[0] >> 1 & 0x3F;
    const bool is_write = ring->frame[0] & 1;
    uint8_t reply[4 + REGISTERS];
    size_t length = ring->length;

    memcpy(reply, ring->frame, sizeof ring->frame);
    if (ring->frame[0] & 0x80 || (address == 0x3F && !is_write))
        model_error(model, "no frame starts with %02X", ring->frame[0]);
    if (is_write && checksum(ring, reply, 3) != reply[3])
        model_error(model, "a write to register %02X has a wrong CRC", reply[1]);

    for (unsigned i = 0; i < ring->count && !(reply[0] & 0x80); i++) {
        const struct bq76 *board = &ring->boards[i];

        if ((address != 0x3F && address != board->address) || plant_module_silent(model->plant, i) ||
            model_now_us(model) < board->boots_until_us)
            continue;
        if (is_write)
            write_register(model, i, reply[1], reply[2]);
        else
            length = answer_read(model, i, reply);
        if (address == 0)
            reply[0] |= 0x80;
    }
    if (is_write)
        pull_fault_wire(model);
    model_serial_send(model, reply, length, ring->count * BOARD_DELAY_US);
    ring->replies_until_us = model_now_us(model) + (length - ring->length) * BYTE_US;
}

static void take_byte(struct model *model, uint8_t byte)
{
    struct ring *ring = model->state;
    const uint64_t now_us = model_now_us(model);

    if (ring->mischief.unplugged)
        return;
    if (now_us < ring->replies_until_us)
        model_error(model, "a request ran into a board's reply");
    if (now_us - ring->byte_us > FRAME_GAP_US)
        ring->length = 0;
    ring->byte_us = now_us;
    ring->frame[ring->length++] = byte;
    if (ring->length == 3U + (ring->frame[0] & 1)) {
        pass_round(model);
        ring->length = 0;
    }
}

static int take_recorded(struct model *model, const uint8_t *bytes, size_t count)
{
    struct ring *ring = model->state;
    const unsigned index = bytes[0] / 2U - 1;

    if (count != 22 || bytes[0] % 2 || index >= ring->count || bytes[1] != 1 || bytes[2] != 18 ||
        checksum(ring, bytes, 21) != bytes[21])
        return -1;
    memcpy(ring->boards[index].registers + 1, bytes + 3, 18);
    ring->boards[index].replaying = true;
    return (int)index;
}

static void create(struct model *model)
{
    struct ring *ring = model->state;

    for (unsigned i = 0; i < 256; i++) {
        unsigned remainder = i << 8;

        for (int bit = 15; bit >= 8; bit--)
            if (remainder >> bit & 1)
                remainder ^= 0x107U << (bit - 8);
        ring->crc_table[i] = (uint8_t)remainder;
    }
    monitors_lay_out(model, 6, 2);
    ring->count = (unsigned)model->settings->module_count;
    for (unsigned i = 0; i < ring->count; i++) {
        reset_board(model, i);
        ring->boards[i].boots_until_us = 0;
    }
    model_serial_attach(model, SERIAL_MODULES, 612500, false);
}

const struct model_type tesla_model = {
    .name = "tesla",
    .state_size = sizeof(struct ring),
    .events = monitor_events,
    .create = create,
    .wake = wake,
    .byte = take_byte,
    .module_reset = reset_board,
    .recorded = take_recorded,
};
