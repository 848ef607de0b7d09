#include <string.h>

#include "firmware/sim/devices/cells/maxim.h"

#define START_US 2000
#define WAKE_US_A_CHIP 1000
#define BYTE_US 12
#define POWER_DOWN_US 300000
#define CHECK_PERIOD_US 50000

static const struct ini_key keys[] = {
    { INI_NAMED("maxim_chip", struct maxim, chip), INI_CHOICE, NULL, .choices = maxim_chip_names },
    { 0 },
};

static bool ring_is_closed(const struct model *model, unsigned chain)
{
    const struct module_chains *chains = model->state;

    for (unsigned i = 0; i < chains->count[chain]; i++)
        if (monitor_mute(model, chains->first[chain] + i))
            return false;
    return chains->count[chain] > 0;
}

/* Chips that hear no traffic power down. */
static void settle(struct model *model, unsigned chain)
{
    struct maxim *maxim = model->state;
    struct max17841 *bridge = &maxim->bridges[chain];

    if (bridge->enabled || !bridge->ring_awake || model_now_us(model) - bridge->switched_us < POWER_DOWN_US)
        return;
    bridge->ring_awake = false;
    for (unsigned i = 0; i < maxim->chains.count[chain]; i++)
        maxim_chip_reset(model, maxim->chains.first[chain] + i);
}

static void wake(struct model *model)
{
    for (unsigned chain = 0; chain < CHAINS_MAX; chain++)
        settle(model, chain);
    for (unsigned i = 0; i < (unsigned)model->settings->module_count; i++)
        maxim_chip_update_bleeding(model, i);
    model_wake_at(model, model_now_us(model) + CHECK_PERIOD_US);
}

static void pins_changed(struct model *model)
{
    for (unsigned chain = 0; chain < CHAINS_MAX; chain++) {
        struct max17841 *bridge = &((struct maxim *)model->state)->bridges[chain];
        const bool enabled = model_line(model, (enum control_line)(LINE_CHAIN1_ENABLE + chain));

        settle(model, chain);
        if (enabled != bridge->enabled)
            *bridge = (struct max17841){ .registers = { [0x0E] = 0x10, [0x10] = 0x0F },
                                         .switched_us = model_now_us(model),
                                         .enabled = enabled,
                                         .ring_awake = bridge->ring_awake };
    }
}

static uint8_t rx_status(struct model *model, unsigned chain)
{
    struct maxim *maxim = model->state;
    struct max17841 *bridge = &maxim->bridges[chain];
    const uint64_t now_us = model_now_us(model);

    if (bridge->registers[0x0E] & 0x20) {
        if (!ring_is_closed(model, chain) ||
            now_us - bridge->preambles_from_us < maxim->chains.count[chain] * WAKE_US_A_CHIP)
            return 0x11;
        bridge->ring_awake = true;
        return 0x21;
    }
    if (bridge->received_length == 0)
        return 0x11;
    return now_us < bridge->arrives_us ? 0x20 : 0x12;
}

static void transmit(struct model *model, unsigned chain)
{
    struct maxim *maxim = model->state;
    struct max17841 *bridge = &maxim->bridges[chain];
    const unsigned length = bridge->loaded_length, first = maxim->chains.first[chain];
    bool corrupt = false;

    if (length == 0 || bridge->registers[0x0E] != 0x10 || bridge->registers[0x10] == 0x0F)
        model_error(model, "nothing is loaded, preambles are still on, or there is no keep-alive");
    if (bridge->received_length > 0)
        model_error(model, "the last reply was neither read nor cleared");
    bridge->loaded_length = 0;
    if (!bridge->ring_awake || !ring_is_closed(model, chain))
        return;
    memcpy(bridge->received, bridge->loaded, length);
    for (unsigned i = 0; i < maxim->chains.count[chain]; i++) {
        maxim_chip_take(model, first + i, i, bridge->received, length);
        corrupt |= bridge->loaded[0] == 0x03 && mischief_corrupts(&maxim->chains.mischief, first + i);
    }
    bridge->received[3] ^= corrupt ? 0x10 : 0;
    bridge->received_length = length;
    bridge->arrives_us = model_now_us(model) + (length + 2) * BYTE_US + 2 * maxim->chains.count[chain];
}

static void load(struct model *model, struct max17841 *bridge)
{
    const unsigned length = bridge->spi[1], given = bridge->spi_length - 2;

    if (bridge->spi_length < 3 || given > 6 || length < given || length > MAXIM_BUFFER) {
        model_error(model, "the bridge cannot load %u bytes for a message of %u", given, length);
        return;
    }
    for (unsigned i = 0; i < length; i++)
        bridge->loaded[i] = i < given ? bridge->spi[2 + i] : (i - given) % 2 ? 0xC2 : 0xD3;
    bridge->loaded_length = length;
}

static void select_changed(struct model *model, enum spi_bus bus, bool selected)
{
    const unsigned chain = (unsigned)(bus - SPI_CHAIN1);
    struct max17841 *bridge = &((struct maxim *)model->state)->bridges[chain];
    const unsigned command = bridge->spi[0];

    if (selected || bridge->spi_length == 0) {
        bridge->spi_length = 0;
    } else if (!bridge->enabled || model_now_us(model) - bridge->switched_us < START_US) {
        model_error(model, "the bridge is shut down or still starting");
    } else if (command == 0xC0) {
        load(model, bridge);
    } else if (command == 0xB0) {
        transmit(model, chain);
    } else if (command == 0x20) {
        bridge->loaded_length = 0;
    } else if (command == 0xE0 || command == 0x93) {
        bridge->received_length = 0;
    } else if (command >= sizeof bridge->registers || bridge->spi_length != 2) {
        model_error(model, "the bridge has no command %02X of %u bytes", command, bridge->spi_length);
    } else if (command % 2 == 0) {
        bridge->registers[command] = bridge->spi[1];
        bridge->preambles_from_us = model_now_us(model);
    }
}

static uint8_t exchange(struct model *model, enum spi_bus bus, uint8_t byte)
{
    const unsigned chain = (unsigned)(bus - SPI_CHAIN1);
    struct max17841 *bridge = &((struct maxim *)model->state)->bridges[chain];
    const unsigned position = bridge->spi_length++, command = bridge->spi[0];

    if (position < sizeof bridge->spi)
        bridge->spi[position] = byte;
    if (position == 0)
        return 0;
    if (command == 0x93 && (position > bridge->received_length || model_now_us(model) < bridge->arrives_us))
        model_error(model, "more was read than had arrived");
    else if (command == 0x93)
        return bridge->received[position - 1];
    else if (command == 0x01)
        return rx_status(model, chain);
    else if (command < sizeof bridge->registers && command % 2 == 1)
        return bridge->registers[command - 1];
    return 0;
}

static void create(struct model *model)
{
    struct maxim *maxim = model->state;
    const bool is_kona = model->settings->modules == MODULES_KONA;

    if (!known(maxim->chip))
        maxim->chip = is_kona;
    chains_attach(model, 28, 12, is_kona || maxim_chips_are_new(model) ? 0x03 : 0x07, 4000000, 0);
    for (unsigned i = 0; i < (unsigned)model->settings->module_count; i++)
        maxim_chip_reset(model, i);
    model_wake_at(model, CHECK_PERIOD_US);
}

const struct model_type maxim_model = {
    .name = "maxim",
    .state_size = sizeof(struct maxim),
    .keys = keys,
    .events = monitor_events,
    .create = create,
    .wake = wake,
    .spi_select = select_changed,
    .spi_byte = exchange,
    .pins = pins_changed,
    .module_reset = maxim_chip_reset,
};
