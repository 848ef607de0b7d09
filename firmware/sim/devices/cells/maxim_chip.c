#include <math.h>
#include <string.h>

#include "firmware/sim/devices/cells/maxim.h"

#define SCAN_US 900
#define BLEED_OHM 40.0

const char *const maxim_chip_names[] = { "max17823", "max17845", "max17854", "other", NULL };
static const uint16_t versions[] = { 0x8236, 0x8451, 0x8544, 0x9001 };

/* Where the older and the newer chips keep things. */
static const struct places {
    uint8_t channels, scan, cells, block, inputs, die, switches, supply, die_enable;
} places[] = { { 0x12, 0x13, 0x20, 0x2C, 0x2D, 0x50, 0x1A, 0x19, 0x51 },
               { 0x64, 0x66, 0x47, 0x55, 0x59, 0x57, 0x6F, 0x62, 0x6B } };

bool maxim_chips_are_new(const struct model *model)
{
    return ((const struct maxim *)model->state)->chip == 2;
}

static uint8_t pec(const uint8_t *bytes, unsigned count)
{
    unsigned crc = 0;

    for (unsigned bit = 0; bit < 8 * count; bit++)
        crc = (crc ^ (unsigned)bytes[bit / 8] >> bit % 8) & 1 ? crc >> 1 ^ 0xB2 : crc >> 1;
    return (uint8_t)crc;
}

/* The pauses for a scan are too short to show, and are left out. */
void maxim_chip_update_bleeding(struct model *model, unsigned module)
{
    const struct maxim *maxim = model->state;
    const struct max178 *chip = &maxim->chips[module];
    const unsigned switches = chip->registers[places[maxim_chips_are_new(model)].switches];

    monitor_bleed(model, module, maxim->chains.channels[module],
                  model_now_us(model) < chip->bleeds_until_us ? switches : 0, BLEED_OHM);
}

void maxim_chip_reset(struct model *model, unsigned module)
{
    struct maxim *maxim = model->state;
    const bool is_new = maxim_chips_are_new(model);

    /* An older chip has no time-out until it is given one. */
    maxim->chips[module] = (struct max178){
        .registers = { [0x00] = versions[maxim->chip], [0x02] = is_new ? 0x4000 : 0x8000 },
        .bleeds_until_us = is_new ? 0 : NEVER_US,
    };
    maxim_chip_update_bleeding(model, module);
}

/* Of 4096. */
static double sensor_counts(struct model *model, unsigned module, unsigned pin)
{
    const struct maxim *maxim = model->state;
    const struct settings *settings = model->settings;
    const bool multiplexed = settings->modules == MODULES_E208 && !maxim_chips_are_new(model);
    const unsigned selected = maxim->chips[module].registers[0x11];
    const unsigned input = multiplexed && selected == 0x7002 ? 2 * pin : pin;

    if (multiplexed && selected != 0x7001 && (selected != 0x7002 || pin == 0))
        return 0;

    const double celsius = monitor_sensor_c(model, module, maxim->chains.inputs, input);
    const bool upper = multiplexed && pin == 0;

    if (isnan(celsius))
        return upper ? 0 : 4095;
    if (multiplexed && !known(settings->module_beta_k))
        return upper ? 1680 + 32 * celsius : 2450 - 31 * celsius;

    const double ratio = beta_ratio(celsius, known(settings->module_beta_k) ? settings->module_beta_k : 3800);

    return 4095 * (upper ? 1 : ratio) / (1 + ratio);
}

static void scan(struct model *model, unsigned module)
{
    struct maxim *maxim = model->state;
    struct max178 *chip = &maxim->chips[module];
    const bool is_new = maxim_chips_are_new(model);
    const struct places *at = &places[is_new];
    uint16_t *registers = chip->registers;
    const unsigned enabled = registers[at->channels], pins = is_new ? registers[0x65] : enabled >> 12 & 3;

    for (unsigned cell = 0; cell < 12; cell++) {
        const double mv = monitor_cell_mv(model, module, maxim->chains.channels[module], cell);

        registers[at->cells + cell] =
            (uint16_t)(enabled >> cell & 1 ? monitor_code(mv * 3.2768, 16383) << 2 : 0);
    }
    if (enabled & 0x4000)
        registers[at->block] =
            (uint16_t)(monitor_code(plant_module_mv(model->plant, module) * 16.384 / (is_new ? 65 : 60),
                                    16383)
                       << 2);
    for (unsigned pin = 0; pin < 4 && registers[at->supply]; pin++)
        if (pins >> pin & 1)
            registers[at->inputs + pin] =
                (uint16_t)(monitor_code(sensor_counts(model, module, pin), 4095) << 4);
    if (registers[at->die_enable])
        registers[at->die] = (uint16_t)(monitor_code(is_new ? 307.4 / 0.026583 : 303 / 0.045869, 16383) << 2);
    chip->scans_until_us = model_now_us(model) + SCAN_US;
}

static void write_register(struct model *model, unsigned module, uint8_t to, uint16_t value)
{
    static const char *const writable[] = { "\x02\x10\x11\x12\x13\x18\x19\x1A\x1E\x51",
                                            "\x02\x14\x16\x62\x64\x65\x66\x6B\x6F\x70\x80" };
    struct max178 *chip = &((struct maxim *)model->state)->chips[module];
    const bool is_new = maxim_chips_are_new(model);
    const uint64_t now_us = model_now_us(model);

    if (to == 0 || !strchr(writable[is_new], to) || ((struct maxim *)model->state)->chip == 3)
        model_error(model, "register %02X must not be written on this chip", to);
    if (to == places[is_new].switches && value & value >> 1)
        model_error(model, "neighbouring bleed switches were closed together: %04X", value);
    chip->registers[to] = value;
    if (to == places[is_new].scan && value & 1)
        scan(model, module);
    if (!is_new && to == 0x18)
        chip->bleeds_until_us =
            value >> 12 == 1 ? now_us + (value >> 8 & 0xFU) * UINT64_C(1000000) : NEVER_US;
    if (is_new && to == 0x80)
        chip->bleeds_until_us =
            now_us +
            chip->registers[0x70] * ((value >> 11 & 7) == 2 ? UINT64_C(1000000) : UINT64_C(60000000));
    maxim_chip_update_bleeding(model, module);
}

/* Each chip puts its value first, and uses up two of the fill bytes at the end. */
static void add_value(struct model *model, unsigned module, unsigned passed, uint8_t *message,
                      unsigned length)
{
    const struct max178 *chip = &((struct maxim *)model->state)->chips[module];
    const bool is_new = maxim_chips_are_new(model), checks = !is_new || chip->registers[0x14] & 0x08;
    const unsigned data_end = 4 + 2 * passed;
    unsigned value = chip->registers[message[1]];

    /* With too few fill bytes, as when the ring has more chips than the sender thinks, the end is lost. */
    if (data_end + 2 > length)
        return;
    if (message[1] == places[is_new].scan)
        value = chip->scans_until_us && model_now_us(model) >= chip->scans_until_us ? value | 0xA000 : value;
    else if (model_now_us(model) < chip->scans_until_us)
        model_error(model, "register %02X was read during a scan", message[1]);
    memmove(message + 4, message + 2, length - 4);
    message[2] = (uint8_t)value;
    message[3] = (uint8_t)(value >> 8);
    if (checks && chip->registers[0x02])
        message[data_end] |= 0x20;
    message[data_end + checks] = pec(message, data_end + checks);
}

void maxim_chip_take(struct model *model, unsigned module, unsigned passed, uint8_t *message, unsigned length)
{
    struct max178 *chip = &((struct maxim *)model->state)->chips[module];
    const unsigned command = message[0];

    if (command == 0x57 && length == 3) {
        if (!chip->locked)
            chip->address = message[2]++;
        chip->locked = true;
    } else if (command == 0x03 && length >= 6) {
        if (passed == 0 && pec(message, 3) != message[3])
            model_error(model, "a read has a wrong PEC");
        add_value(model, module, passed, message, length);
    } else if ((command == 0x02 || (command & 7) == 0x04) && length == 5) {
        if (pec(message, 4) != message[4])
            model_error(model, "a write has a wrong PEC");
        if (command == 0x02 || command >> 3 == chip->address)
            write_register(model, module, message[1], (uint16_t)(message[2] | message[3] << 8));
    } else {
        model_error(model, "no message of %u bytes starts with %02X", length, command);
    }
}
