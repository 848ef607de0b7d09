/* VW e-Golf and GTE modules. Numbers 9 to 16 are a second pack behind a bridge that adds 0x20 to its IDs. */
#include "common/bytes.h"
#include "firmware/drivers/cells/can/roster.h"

#define POLL_ID 0x0BA
#define CELLS_ID 0x1B0
#define STATUS_ID (CAN_MSG_EXTENDED | 0x1A555401)
#define BLEED_ID (CAN_MSG_EXTENDED | 0x1A55540A)
#define EARLY_MODULE3_SHIFT 0x10
#define BRIDGE_SHIFT 0x20
#define PACK_MODULES 8

#define NOT_A_VOLTAGE 0xFFC
#define NOT_A_TEMPERATURE 0xFD
#define INPUT_IN_BYTE3 0x02 /* the variant that has this sensor reports no bleeding */
#define BLEED_TWO_MINUTES 0x01
#define BLEED_UNCHANGED 0xFE

struct vw {
    struct roster roster;
    struct sighting thirteenth;
    uint32_t polled_ms;
    uint16_t told[ROSTER_ADDRESSES];
    uint16_t current;                          /* bit n: address n was told lately */
    uint8_t thirteenth_seen[ROSTER_ADDRESSES]; /* samples in a row */
    uint8_t refreshed;
    bool poll_begun;
};

static const struct can_family family = {
    .addresses = 0xFFFF,
    .usual_addresses = 0x00FF,
    .cells = 12,
    .sensors = 0x01,
    .short_sensors = 0x01,
    .period_ms = 200,
    .period_min_ms = 50,
    .sensor_timeout_ms = 4000,
    .kbps = 500,
    .frames_per_period = 5,
    .ids = { { POLL_ID, POLL_ID }, { CELLS_ID, CELLS_ID + 0x3F }, { STATUS_ID, STATUS_ID + 0x3E } },
};

static void receive_cells(struct device *device, unsigned address, unsigned part, const uint8_t *data)
{
    struct vw *vw = device->state;

    if (!roster_hear(device, address, part == 0))
        return;
    for (unsigned i = 0; i < 4; i++) {
        const unsigned bit = 12 + 12 * i, raw = get_le16(data + bit / 8) >> bit % 8 & 0xFFFU;

        if (part == 3) {
            /* A module of 13 cells has one that nothing would watch. */
            uint8_t *seen = &vw->thirteenth_seen[address];

            *seen = raw >= 1000 && raw < NOT_A_VOLTAGE ? (uint8_t)min32(*seen + 1, 3) : 0;
            if (*seen == 3 && !known(device->settings->module_channels))
                sighting_note(&vw->thirteenth, device, roster_index(device, address));
            return;
        }
        /* A starting module sends these for a while, so they are left to the time-out. */
        if (raw < NOT_A_VOLTAGE)
            roster_put_cell(device, address, 4 * part + i, raw ? (int32_t)raw + 1000 : CELL_BROKEN_MV);
    }
}

static void receive_status(struct device *device, unsigned address, const uint8_t *data)
{
    if (!roster_hear(device, address, false))
        return;
    roster_put_sensor(device, address, 0, data[0] < NOT_A_TEMPERATURE ? data[0] * 5 - 400 : SENSOR_BROKEN_DC);
    for (unsigned input = 1; input < 4; input++)
        roster_put_sensor(device, address, input,
                          data[2 + input] < 0xF0 ? data[2 + input] * 5 - 430 : SENSOR_BROKEN_DC);
    if (setting_or(device->settings->module_sensors, 0) & INPUT_IN_BYTE3)
        roster_put_bleeding(device, address, ((struct vw *)device->state)->told[address]);
    else
        roster_put_bleeding(device, address, get_le16(data + 2));
}

static void vw_receive(struct device *device, const struct can_msg *msg)
{
    const uint32_t cells = msg->id - CELLS_ID, status = msg->id - STATUS_ID;

    if (msg->length < 8)
        return;
    if (cells < 4 * ROSTER_ADDRESSES)
        receive_cells(device, cells / 4, cells % 4, msg->data);
    else if (status < 2 * BRIDGE_SHIFT && status % BRIDGE_SHIFT < PACK_MODULES)
        receive_status(device, status / BRIDGE_SHIFT * PACK_MODULES + status % BRIDGE_SHIFT, msg->data);
}

/* With the shortest time that a module takes, so that it soon stops if nothing more comes. */
static void send_bleed(const struct device *device, unsigned address, unsigned channels)
{
    const uint32_t id = BLEED_ID + address / PACK_MODULES * BRIDGE_SHIFT + address % PACK_MODULES * 2;

    for (unsigned half = 0; half < 2; half++) {
        struct can_msg msg = { .id = id + half, .length = 8 };

        for (unsigned i = 0; i < 8; i++, channels >>= 1)
            msg.data[i] = half && i >= 4 ? BLEED_UNCHANGED : channels & 1 ? BLEED_TWO_MINUTES : 0;
        hal_can_send(device->can_port, &msg);
        /* The third module of early GTE packs listens to other IDs. */
        msg.id += EARLY_MODULE3_SHIFT;
        if (address % PACK_MODULES == 2)
            hal_can_send(device->can_port, &msg);
    }
}

static void vw_write(struct device *device)
{
    /* A contactor box reads this frame too: none of its bits is set. */
    static const struct can_msg request = { POLL_ID, 8, { 0x45, 0x01, 0x28, 0, 0, 0, 0, 0x30 } };
    struct vw *vw = device->state;

    if (vw->poll_begun)
        hal_can_send(device->can_port, &request);
    vw->poll_begun = period_due(&vw->polled_ms, device->now_ms, roster_poll_period_ms(device));
    if (vw->poll_begun) {
        /* Some modules ignore a request whose counter equals the last frame's. */
        hal_can_send(device->can_port, &(struct can_msg){ .id = POLL_ID, .length = 8 });
        vw->current &= (uint16_t) ~(1U << vw->refreshed++ % ROSTER_ADDRESSES);
    }
    for (unsigned address = 0; address < ROSTER_ADDRESSES; address++) {
        const uint16_t wanted = roster_bleed_wanted(device, address);

        if (roster_has(device, address) && (wanted != vw->told[address] || !(vw->current >> address & 1))) {
            send_bleed(device, address, wanted);
            vw->told[address] = wanted;
            vw->current |= (uint16_t)(1U << address);
            break;
        }
    }
}

static void vw_read(struct device *device)
{
    roster_read(device);
    sighting_raise(&((struct vw *)device->state)->thirteenth, device, FAULT_CELL_COUNT);
}

static struct refusal vw_check(const struct settings *settings, const struct board *board,
                               struct bus_claim *claim)
{
    return roster_check(&family, settings, board, claim);
}

static void vw_start(struct device *device)
{
    roster_start(device, &family);
}

const struct driver vw_driver = {
    .state_size = sizeof(struct vw),
    .check = vw_check,
    .start = vw_start,
    .receive = vw_receive,
    .read = vw_read,
    .write = vw_write,
};
