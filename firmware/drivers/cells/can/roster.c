#include "firmware/drivers/cells/can/roster.h"

#include <string.h>

#define SILENT_MS 900 /* time for a BMW module to restart, and for the pack to open within 1.5 s */
#define WINDOW_PERIODS 8
#define DUPLICATE_REPORTS 13 /* in a window, where one module sends 8 and two send 16 */
#define STRANGER_FRAMES 3

#define VOLT_BICMS 4
#define VOLT_CIRCUITS 13
#define VOLT_CELLS 96

static unsigned modules_expected(const struct settings *settings)
{
    /* A whole Volt pack is four boxes to its owner, and thirteen addresses on the bus. */
    if (settings->modules == MODULES_VOLT && settings->module_count == VOLT_BICMS &&
        settings->cells_in_series == VOLT_CELLS)
        return VOLT_CIRCUITS;
    return (unsigned)settings->module_count;
}

static uint32_t poll_period_ms(const struct can_family *family, const struct settings *settings)
{
    return setting_or(settings->module_period_ms, family->period_ms);
}

static uint32_t report_period_ms(const struct can_family *family, const struct settings *settings)
{
    return family->own_period ? family->period_ms : poll_period_ms(family, settings);
}

struct refusal roster_check(const struct can_family *family, const struct settings *settings,
                            const struct board *board, struct bus_claim *claim)
{
    const unsigned count = modules_expected(settings), addresses = setting_or(settings->module_addresses, 0);
    const unsigned port = setting_or(settings->modules_port, family->kbps != 500 && board->can_ports > 1);

    if (count > bit_count(family->addresses))
        return refuse(REFUSAL_CONFLICT, SETTING(module_count), SETTING(modules));
    if (addresses & ~(unsigned)family->addresses)
        return refuse(REFUSAL_CONFLICT, SETTING(module_addresses), SETTING(modules));
    if (addresses && bit_count(addresses) != count)
        return refuse(REFUSAL_CONFLICT, SETTING(module_addresses), SETTING(module_count));
    if (poll_period_ms(family, settings) < family->period_min_ms)
        return refuse(REFUSAL_CONFLICT, SETTING(module_period_ms), SETTING(modules));
    if (port >= board->can_ports)
        return refuse(REFUSAL_BOARD_LACKS,
                      known(settings->modules_port) ? SETTING(modules_port) : SETTING(modules), NULL);
    claim->setting = SETTING(modules);
    claim->port = (uint8_t)port;
    claim->kbps = family->kbps;
    claim->frames_per_s =
        (uint16_t)(count * family->frames_per_period * 1000 / report_period_ms(family, settings));
    memcpy(claim->ids, family->ids, sizeof family->ids);
    return ACCEPTED;
}

static unsigned sensor_inputs(const struct device *device, unsigned address)
{
    const struct roster *roster = device->state;
    const struct can_family *family = roster->family;

    if (!family->sensors)
        return 0;
    return setting_or(device->settings->module_sensors,
                      bit_count(roster->maps[address].used) > family->short_cells ? family->sensors
                                                                                  : family->short_sensors);
}

static void restart_module(struct device *device, unsigned address)
{
    const struct roster *roster = device->state;

    channel_map_apply(&roster->maps[address], roster_module(device, address),
                      bit_count(sensor_inputs(device, address)));
}

/* `newcomers` start afresh. The others keep their readings, unless their cells change. */
static void lay_out(struct device *device, unsigned newcomers)
{
    struct roster *roster = device->state;
    const struct can_family *family = roster->family;
    const unsigned usual_cells =
        bit_count(roster->members & family->short_addresses) * family->short_cells +
        bit_count(roster->members & ~(unsigned)family->short_addresses) * family->cells;
    const bool has_short = usual_cells > configured_cells(device->settings);

    if (has_short && !roster->has_short)
        newcomers = roster->members;
    roster->has_short = has_short;
    for (unsigned address = 0; address < ROSTER_ADDRESSES; address++) {
        const unsigned cells = family->short_addresses >> address & 1 ? family->short_cells : family->cells;
        const unsigned usual = has_short ? 0 : (1U << cells) - 1;

        if (roster_has(device, address) &&
            (newcomers >> address & 1 || usual & ~(unsigned)roster->maps[address].used)) {
            channel_map_start(&roster->maps[address], device->settings, usual);
            restart_module(device, address);
        }
    }
}

static void replace_member(struct device *device, unsigned absent, unsigned newcomer)
{
    struct roster *roster = device->state;
    struct module *from = roster_module(device, absent), *to;

    roster->members ^= (uint16_t)(1U << absent | 1U << newcomer);
    to = roster_module(device, newcomer);
    if (to > from)
        memmove(from, from + 1, (size_t)(to - from) * sizeof *to);
    else
        memmove(to + 1, to, (size_t)(from - to) * sizeof *to);
    lay_out(device, 1U << newcomer);
}

void roster_start(struct device *device, const struct can_family *family)
{
    struct roster *roster = device->state;
    const struct settings *settings = device->settings;
    const unsigned count = modules_expected(settings);
    const uint32_t period_ms = report_period_ms(family, settings);
    const int32_t timeout_ms = max32(SILENT_MS, 3 * (int32_t)period_ms + 100);
    const uint32_t sensor_timeout_ms = (uint32_t)max32(family->sensor_timeout_ms, timeout_ms);
    unsigned members =
        count > bit_count(family->usual_addresses) ? family->addresses : family->usual_addresses;

    for (unsigned bit = 1U << ROSTER_ADDRESSES; bit_count(members) > count; bit >>= 1)
        members &= ~bit;
    roster->family = family;
    roster->members = (uint16_t)setting_or(settings->module_addresses, members);
    roster->heard = (uint16_t)setting_or(settings->module_addresses, 0);
    device->measurements->module_count = (uint8_t)count;
    device->measurements->timing = (struct module_timing){
        .period_ms = period_ms,
        .cell_timeout_ms = (uint32_t)timeout_ms,
        .sensor_timeout_ms = sensor_timeout_ms,
        .settle_ms = (uint16_t)(500 + 2 * period_ms),
        .start_ms = sensor_timeout_ms + 8 * poll_period_ms(family, settings),
        .can_bleed = true,
    };
    lay_out(device, roster->members);
}

bool roster_hear(struct device *device, unsigned address, bool report)
{
    struct roster *roster = device->state;
    const unsigned unheard = roster->members & ~(unsigned)roster->heard;
    uint8_t *counted = &roster->counted[address];

    if (!(roster->family->addresses >> address & 1))
        return false;
    if (!roster_has(device, address)) {
        if (!unheard) {
            if (++*counted >= STRANGER_FRAMES)
                sighting_note(&roster->extra, device, device->measurements->module_count);
            return false;
        }
        replace_member(device, 31U - (unsigned)__builtin_clz(unheard), address);
    }
    roster->heard |= (uint16_t)(1U << address);
    if (report && ++*counted >= DUPLICATE_REPORTS)
        sighting_note(&roster->duplicate, device, roster_index(device, address));
    return true;
}

void roster_read(struct device *device)
{
    struct roster *roster = device->state;

    if (device->now_ms - roster->window_ms >= WINDOW_PERIODS * device->measurements->timing.period_ms) {
        roster->window_ms = device->now_ms;
        memset(roster->counted, 0, sizeof roster->counted);
    }
    sighting_raise(&roster->duplicate, device, FAULT_MODULE_DUPLICATE);
    sighting_raise(&roster->extra, device, FAULT_MODULE_COUNT);
    sighting_raise(&roster->damaged, device, FAULT_MODULE_CHECKSUM);
}

uint32_t roster_poll_period_ms(const struct device *device)
{
    return poll_period_ms(((const struct roster *)device->state)->family, device->settings);
}

bool roster_has(const struct device *device, unsigned address)
{
    return ((const struct roster *)device->state)->members >> address & 1;
}

unsigned roster_index(const struct device *device, unsigned address)
{
    return bit_rank(((const struct roster *)device->state)->members, address);
}

struct module *roster_module(struct device *device, unsigned address)
{
    return &device->measurements->modules[roster_index(device, address)];
}

void roster_put_cell(struct device *device, unsigned address, unsigned channel, int32_t cell_mv)
{
    struct channel_map *map = &((struct roster *)device->state)->maps[address];
    const unsigned index = roster_index(device, address);

    if (channel_map_learn(map, device, index, channel, cell_mv))
        channel_map_grow(map, roster_module(device, address), channel,
                         bit_count(sensor_inputs(device, address)), device->now_ms);
    channel_map_put(map, device, index, channel, cell_mv);
}

void roster_put_sensor(struct device *device, unsigned address, unsigned input, int32_t temperature_dc)
{
    const unsigned inputs = sensor_inputs(device, address);

    if (inputs >> input & 1)
        put_temperature(device, roster_index(device, address), bit_rank(inputs, input), temperature_dc);
}

void roster_put_bleeding(struct device *device, unsigned address, unsigned channels)
{
    const struct roster *roster = device->state;

    roster_module(device, address)->bleeding = channels_to_cells(&roster->maps[address], channels);
}

uint16_t roster_bleed_wanted(const struct device *device, unsigned address)
{
    const struct roster *roster = device->state;

    if (!roster_has(device, address))
        return 0;
    return cells_to_channels(&roster->maps[address], device->decisions->bleed[roster_index(device, address)]);
}
