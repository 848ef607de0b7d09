/* Two chains of MC33772B, each behind an MC33664. A silent chip leaves its switch as it is. */
#include <math.h>

#include "firmware/sim/devices/cells/monitors.h"

#define LINK_TIMEOUT_US 256000
#define WAKING_US 750
#define RESETTING_US 5000
#define CONVERSION_US 546
#define CHECK_PERIOD_US 50000
#define BLEED_OHM 40.0

enum {
    INIT = 0x01,
    SYS_CFG1 = 0x03,
    ADC_CFG = 0x06,
    CB1_CFG = 0x0C,
    REGISTERS = 0x80
};

struct mc33772 {
    uint16_t registers[REGISTERS];
    uint64_t heard_us, ready_us, bleeds_until_us[6];
    bool awake;
};

struct transceiver {
    uint8_t frame[5];
    unsigned length;
    uint64_t selected_us, pulse_ended_us, converts_until_us;
    bool one_pulse;
};

struct taycan {
    struct module_chains chains;
    struct transceiver transceivers[CHAINS_MAX];
    struct mc33772 chips[MODULES_MAX];
    uint8_t crc_table[256];
};

/* As the data sheet has it: a byte of FF goes in first. */
static uint8_t checksum(const struct taycan *taycan, const uint8_t *frame)
{
    uint8_t crc = taycan->crc_table[0xFF];

    for (unsigned i = 0; i < 4; i++)
        crc = taycan->crc_table[crc ^ frame[i]];
    return crc;
}

static void update_bleeding(struct model *model, unsigned module)
{
    const struct taycan *taycan = model->state;
    const struct mc33772 *chip = &taycan->chips[module];
    unsigned channels = 0;

    for (unsigned cell = 0; cell < 6 && chip->registers[SYS_CFG1] & 0x80; cell++)
        channels |= (unsigned)(model_now_us(model) < chip->bleeds_until_us[cell]) << cell;
    monitor_bleed(model, module, taycan->chains.channels[module], channels, BLEED_OHM);
}

static void reset_chip(struct model *model, unsigned module)
{
    ((struct taycan *)model->state)->chips[module] = (struct mc33772){ .registers[SYS_CFG1] = 0x9001 };
    update_bleeding(model, module);
}

static void expire(struct model *model, unsigned module)
{
    const struct mc33772 *chip = &((struct taycan *)model->state)->chips[module];

    if (chip->awake && model_now_us(model) - chip->heard_us > LINK_TIMEOUT_US)
        reset_chip(model, module);
}

static void wake(struct model *model)
{
    for (unsigned i = 0; i < (unsigned)model->settings->module_count; i++) {
        expire(model, i);
        update_bleeding(model, i);
    }
    model_wake_at(model, model_now_us(model) + CHECK_PERIOD_US);
}

static void convert(struct model *model, unsigned module)
{
    struct taycan *taycan = model->state;
    uint16_t *registers = taycan->chips[module].registers;
    const double beta_k = known(model->settings->module_beta_k) ? model->settings->module_beta_k : 3930;

    registers[0x32] =
        (uint16_t)(0x8000 | monitor_code(plant_module_mv(model->plant, module) / 2.44141, 0x7FFF));
    for (unsigned cell = 0; cell < 6; cell++) {
        const double mv = monitor_cell_mv(model, module, taycan->chains.channels[module], cell);

        registers[0x40 - cell] = (uint16_t)(0x8000 | monitor_code(mv / 0.152588, 0x7FFF));
    }
    for (unsigned input = 0; input < 7; input++) {
        const double celsius = monitor_sensor_c(model, module, taycan->chains.inputs, input);
        const double share = isnan(celsius) ? 1 : 1 - 1 / (1 + 1.008 * beta_ratio(celsius, beta_k));

        registers[0x47 - input] = (uint16_t)(0x8000 | monitor_code(32768 * share, 0x7FFF));
    }
    registers[0x48] = (uint16_t)(0x8000 | monitor_code((30 + 273.15) / 0.032, 0x7FFF));
}

static void write_register(struct model *model, unsigned module, unsigned at, uint16_t value)
{
    struct mc33772 *chip = &((struct taycan *)model->state)->chips[module];
    const uint64_t now_us = model_now_us(model);

    if (at == INIT && (chip->registers[INIT] & 0xF) && (value & 0xF) != (chip->registers[INIT] & 0xF))
        model_error(model, "a chip's number cannot be changed");
    if (at == ADC_CFG && ((struct taycan *)model->state)->chains.mischief.frozen[module])
        return;
    chip->registers[at] = value;
    if (at == SYS_CFG1 && value & 0x10) {
        reset_chip(model, module);
        *chip = (struct mc33772){ .registers[SYS_CFG1] = 0x9001,
                                  .heard_us = now_us,
                                  .ready_us = now_us + RESETTING_US,
                                  .awake = true };
    } else if (at == ADC_CFG && value & 0x0800) {
        convert(model, module);
    } else if (at >= CB1_CFG && at < CB1_CFG + 6) {
        chip->bleeds_until_us[at - CB1_CFG] =
            value & 0x200 ? now_us + (value & 0x1FFU) * UINT64_C(60000000) : 0;
        update_bleeding(model, module);
    } else if (at != INIT && at != SYS_CFG1 && at != ADC_CFG) {
        model_error(model, "register %02X is not one that this model takes", at);
    }
}

static void reply(struct model *model, enum spi_bus bus, unsigned module, unsigned at)
{
    struct taycan *taycan = model->state;
    const uint16_t *registers = taycan->chips[module].registers;
    const uint8_t *request = taycan->transceivers[bus - SPI_CHAIN1].frame;
    const bool tagged = at >= 0x2D && at <= 0x4A && !(at >= 0x33 && at <= 0x3A);
    uint8_t frame[5] = { (uint8_t)(registers[at] >> 8), (uint8_t)registers[at], (uint8_t)(0x80 | at),
                         (uint8_t)(tagged ? (request[3] & 0xF0) | registers[ADC_CFG] >> 12 : request[3]) };

    frame[4] = checksum(taycan, frame);
    if (at == 0x40 && mischief_corrupts(&taycan->chains.mischief, module))
        frame[0] ^= 0x10;
    if (at >= CB1_CFG && at < CB1_CFG + 6 && registers[at] && taycan->chains.mischief.unconfirmed[module])
        frame[4] ^= 0x10;
    model_spi_send(model, bus, frame, sizeof frame);
}

static void obey(struct model *model, enum spi_bus bus, unsigned module, const uint8_t *frame)
{
    const unsigned command = frame[3] & 3U, at = frame[2];
    const uint16_t value = (uint16_t)(frame[0] << 8 | frame[1]);

    ((struct taycan *)model->state)->chips[module].heard_us = model_now_us(model);
    if (command >= 2)
        write_register(model, module, at, value);
    for (unsigned i = 0; i < (command == 1 ? value : command == 2); i++)
        reply(model, bus, module, (at + i) % REGISTERS);
}

/* Gives a frame, or a wake-up if there is none, to every chip up to the first open switch. */
static void pass_down(struct model *model, enum spi_bus bus, const uint8_t *frame)
{
    struct taycan *taycan = model->state;
    const unsigned first = taycan->chains.first[bus - SPI_CHAIN1],
                   count = taycan->chains.count[bus - SPI_CHAIN1];
    const uint64_t now_us = model_now_us(model);
    unsigned answered = 0;
    bool onward = !taycan->chains.mischief.unplugged;

    for (unsigned module = first; onward && module < first + count; module++) {
        struct mc33772 *chip = &taycan->chips[module];

        expire(model, module);
        onward = chip->registers[INIT] & 0x10;
        if (plant_module_silent(model->plant, module))
            continue;
        if (!frame && !chip->awake) {
            chip->awake = true;
            chip->heard_us = now_us;
            chip->ready_us = now_us + WAKING_US;
        }
        if (!frame || !chip->awake || now_us < chip->ready_us)
            continue;
        if ((frame[3] & 3) == 3) {
            obey(model, bus, module, frame);
        } else if (frame[3] >> 4 == (chip->registers[INIT] & 0xF)) {
            obey(model, bus, module, frame);
            if (answered++)
                model_error(model, "two chips have number %d", frame[3] >> 4);
        }
    }
}

static void take_frame(struct model *model, enum spi_bus bus, struct transceiver *transceiver)
{
    const uint8_t *frame = transceiver->frame;
    const bool global = (frame[3] & 3) == 3;

    if (transceiver->length != 5 || checksum(model->state, frame) != frame[4] || frame[2] & 0x80) {
        model_error(model, "a frame has a wrong length, CRC or register");
        return;
    }
    if (global && (frame[3] >> 4 || frame[2] == INIT))
        model_error(model, "a global write names a chip, or gives all chips one number");
    if (frame[3] >> 4 == 0 && frame[3] & 0x0C)
        model_error(model, "the counter must be 0 for chips without a number");
    if (model_now_us(model) < transceiver->converts_until_us)
        model_error(model, "a frame disturbed a conversion");
    if (frame[2] == ADC_CFG && frame[0] & 0x08)
        transceiver->converts_until_us = model_now_us(model) + CONVERSION_US;
    model_spi_send(model, bus, frame, 5);
    pass_down(model, bus, frame);
}

static void take_pulse(struct model *model, enum spi_bus bus, struct transceiver *transceiver)
{
    const uint64_t low_us = model_now_us(model) - transceiver->selected_us;
    const uint64_t gap_us = transceiver->selected_us - transceiver->pulse_ended_us;

    if (low_us < 21 || low_us > 50 || (transceiver->one_pulse && (gap_us < 500 || gap_us > 700)))
        model_error(model, "a wake-up needs two pulses of 25 us, 600 us apart");
    if (transceiver->one_pulse)
        pass_down(model, bus, NULL);
    transceiver->one_pulse = !transceiver->one_pulse;
    transceiver->pulse_ended_us = model_now_us(model);
}

static void select_changed(struct model *model, enum spi_bus bus, bool selected)
{
    struct transceiver *transceiver = &((struct taycan *)model->state)->transceivers[bus - SPI_CHAIN1];

    if (!model_line(model, (enum control_line)(LINE_CHAIN1_ENABLE + bus - SPI_CHAIN1))) {
        transceiver->one_pulse = false;
    } else if (selected) {
        transceiver->length = 0;
        transceiver->selected_us = model_now_us(model);
    } else if (transceiver->length == 0) {
        take_pulse(model, bus, transceiver);
    } else {
        take_frame(model, bus, transceiver);
    }
}

static uint8_t take_byte(struct model *model, enum spi_bus bus, uint8_t byte)
{
    struct transceiver *transceiver = &((struct taycan *)model->state)->transceivers[bus - SPI_CHAIN1];

    transceiver->frame[transceiver->length++ % 5] = byte;
    return 0;
}

static void create(struct model *model)
{
    struct taycan *taycan = model->state;

    for (unsigned i = 0; i < 256; i++) {
        unsigned remainder = i;

        for (int bit = 0; bit < 8; bit++)
            remainder = remainder & 0x80 ? remainder << 1 ^ 0x12F : remainder << 1;
        taycan->crc_table[i] = (uint8_t)remainder;
    }
    chains_attach(model, 15, 6, 0x0C, 2000000, 1);
    model_wake_at(model, CHECK_PERIOD_US);
}

const struct model_type taycan_model = {
    .name = "taycan",
    .state_size = sizeof(struct taycan),
    .events = monitor_events,
    .create = create,
    .wake = wake,
    .spi_select = select_changed,
    .spi_byte = take_byte,
    .module_reset = reset_chip,
};
