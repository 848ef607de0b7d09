/* Outlander PHEV and i-MiEV modules: the same IDs and balancing command, with different payloads. */
#include "common/bytes.h"
#include "firmware/drivers/cells/can/roster.h"

#define FIRST_ID 0x611
#define BLEED_ID 0x3C3
#define BLEED_PERIOD_MS 200
#define BLEED_TO_TARGET 1 /* 2 would bleed every cell */

#define IMIEV_ZERO_MV 2100
#define RUNAWAY_MARGIN_MV 10
#define RUNAWAY_REPORTS 25

struct mitsubishi {
    struct roster roster;
    struct sighting runaway;
    uint32_t commanded_ms;
    int32_t target_mv; /* 0 while not bleeding */
    uint8_t runaway_reports[ROSTER_ADDRESSES];
    bool distrusted;
};

static const struct can_family outlander = {
    .addresses = 0x0FFF,
    .usual_addresses = 0x07DF, /* a pack has no module 6 */
    .cells = 8,
    .sensors = 0x1F,
    .short_sensors = 0x1F,
    .period_ms = 40,
    .kbps = 500,
    .frames_per_period = 4,
    .ids = { { BLEED_ID, BLEED_ID }, { FIRST_ID, 0x6C4 } },
};

static const struct can_family imiev = {
    .addresses = 0x0FFF,
    .usual_addresses = 0x0FFF,
    .short_addresses = 0x0820,
    .cells = 8,
    .short_cells = 4,
    .sensors = 0x3F,
    .short_sensors = 0x07,
    .period_ms = 40,
    .kbps = 500,
    .frames_per_period = 4,
    .ids = { { BLEED_ID, BLEED_ID }, { FIRST_ID, 0x6C4 } },
};

static void put_sensors(struct device *device, unsigned address, unsigned first, const uint8_t *raw,
                        unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        roster_put_sensor(device, address, first + i,
                          raw[i] == 0 || raw[i] == 0xFF ? SENSOR_BROKEN_DC : (raw[i] - 50) * 10);
}

static void receive_outlander(struct device *device, unsigned address, unsigned part, const uint8_t *data)
{
    if (part == 0) {
        roster_put_bleeding(device, address, data[0]);
        put_sensors(device, address, 0, data + 2, 6);
    } else if (part < 3) {
        for (unsigned i = 0; i < 4; i++) {
            const int32_t raw = get_be16(data + 2 * i);

            roster_put_cell(device, address, 4 * (part - 1) + i, raw < 60000 ? raw : CELL_BROKEN_MV);
        }
    }
}

/* A target in the wrong unit would drain every cell, so watch for low ones that nobody asked to bleed. */
static void watch_bleeding(struct device *device, unsigned address)
{
    struct mitsubishi *state = device->state;
    const struct module *module = roster_module(device, address);
    const unsigned index = roster_index(device, address);
    const unsigned unasked = module->bleeding & ~(unsigned)device->decisions->bleed[index];
    bool wrong = false;

    /* The pauses prove nothing, and a burst may be too short to judge by itself. */
    if (!module->bleeding || !state->target_mv)
        return;
    for (unsigned cell = 0; unasked >> cell; cell++)
        if (unasked >> cell & 1 && module->cells[cell].samples[0] < state->target_mv - RUNAWAY_MARGIN_MV)
            wrong = true;
    state->runaway_reports[address] = wrong ? (uint8_t)(state->runaway_reports[address] + 1) : 0;
    if (state->runaway_reports[address] >= RUNAWAY_REPORTS) {
        state->distrusted = true;
        sighting_note(&state->runaway, device, index);
    }
}

static void receive_imiev(struct device *device, unsigned address, unsigned part, const uint8_t *data)
{
    if (part == 0) {
        roster_put_bleeding(device, address, data[1]);
        watch_bleeding(device, address);
    }
    for (unsigned i = 0; i < 2; i++) {
        const int32_t raw = get_be16(data + 4 + 2 * i);

        roster_put_cell(device, address, 2 * part + i,
                        raw == 0 || raw == 0xFFFF ? CELL_BROKEN_MV
                                                  : IMIEV_ZERO_MV + raw * device->settings->imiev_step_mv);
    }
    if (part < 3)
        put_sensors(device, address, 2 * part, data + (part == 0 ? 2 : 1), 2);
}

static void mitsubishi_receive(struct device *device, const struct can_msg *msg)
{
    const uint32_t address = (msg->id - FIRST_ID) / 16, part = (msg->id - FIRST_ID) % 16;

    if (msg->length < 8 || address >= ROSTER_ADDRESSES || part >= 4 ||
        !roster_hear(device, address, part == 0))
        return;
    if (device->settings->modules == MODULES_IMIEV)
        receive_imiev(device, address, part, msg->data);
    else
        receive_outlander(device, address, part, msg->data);
}

/* Nobody knows whether the modules time out, so "off" is sent as steadily as "on". */
static void mitsubishi_write(struct device *device)
{
    struct mitsubishi *state = device->state;
    const struct settings *settings = device->settings;
    const bool bleed = device->measurements->timing.can_bleed && !state->distrusted && bleed_wanted(device) &&
                       device->decisions->bleed_floor_mv > IMIEV_ZERO_MV;
    const bool changed = bleed != (state->target_mv != 0);
    struct can_msg msg = { .id = BLEED_ID, .length = 8, .data[2] = bleed ? BLEED_TO_TARGET : 0 };

    if (!period_due(&state->commanded_ms, device->now_ms, BLEED_PERIOD_MS) && !changed)
        return;
    state->target_mv = bleed ? device->decisions->bleed_floor_mv : 0;
    if (settings->modules == MODULES_OUTLANDER || (bleed && settings->imiev_balancing == IMIEV_TARGET_MV)) {
        put_be16(msg.data, (uint16_t)state->target_mv);
        msg.data[3] = 0x04;
        msg.data[4] = 0x03;
    } else if (bleed) {
        put_be16(msg.data, (uint16_t)((state->target_mv - IMIEV_ZERO_MV - 1) / settings->imiev_step_mv + 1));
    }
    hal_can_send(device->can_port, &msg);
}

static void mitsubishi_read(struct device *device)
{
    roster_read(device);
    sighting_raise(&((struct mitsubishi *)device->state)->runaway, device, FAULT_MODULE_FAULT);
}

static struct refusal mitsubishi_check(const struct settings *settings, const struct board *board,
                                       struct bus_claim *claim)
{
    if (settings->imiev_step_mv % 5 != 0)
        return refuse(REFUSAL_OUT_OF_RANGE, SETTING(imiev_step_mv), NULL);
    return roster_check(settings->modules == MODULES_IMIEV ? &imiev : &outlander, settings, board, claim);
}

static void mitsubishi_start(struct device *device)
{
    const bool is_imiev = device->settings->modules == MODULES_IMIEV;

    roster_start(device, is_imiev ? &imiev : &outlander);
    device->measurements->timing.can_bleed =
        !is_imiev || device->settings->imiev_balancing != IMIEV_NO_BALANCING;
}

const struct driver mitsubishi_driver = {
    .state_size = sizeof(struct mitsubishi),
    .check = mitsubishi_check,
    .start = mitsubishi_start,
    .receive = mitsubishi_receive,
    .read = mitsubishi_read,
    .write = mitsubishi_write,
};
