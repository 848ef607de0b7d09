/* BMW i3 and Mini modules. Each is polled in turn, and picks the cells to bleed from a target. */
#include <string.h>

#include "common/bytes.h"
#include "common/crc.h"
#include "firmware/drivers/cells/can/roster.h"

#define POLL_ID 0x080
#define ADDRESSES 15
#define COUNTER_STEPS 15

/* A reply's ID is one of these, shifted left by four, plus the address. */
enum reply {
    REPLY_STATUS = 0x10,
    REPLY_CELLS = 0x12,
    REPLY_MODULE = 0x16,
    REPLY_SENSORS = 0x17
};

#define IDLE_TARGET_MV 4295
#define MEASURE_VOLTAGES 0x10
#define MEASURE_ALL 0x50
#define BALANCE 0x08
#define FACTORY_IDLE 0x20
#define LAST_GREETING 0x04
#define GREETING_ROUNDS 3
#define BLEEDING_FLAG 0x8000
#define BOARD_HOT_DC 700
#define RESTARTED_MS 250 /* without voltages, from a module that had been sending them */
#define REGREET_MS 2000  /* from one that has not begun */

struct bmw {
    struct roster roster;
    uint32_t round_ms;
    uint16_t faulty; /* bit n: address n */
    uint16_t unanswered_ms[ADDRESSES];
    uint8_t rounds[ADDRESSES]; /* since its greeting began */
    uint8_t next, counter;
    uint8_t reply_counters[ADDRESSES][REPLY_SENSORS - REPLY_CELLS + 1]; /* the last of each, plus 1 */
};

static const struct can_family family = {
    .addresses = 0x7FFF,
    .usual_addresses = 0x00FF,
    .cells = 12,
    .sensors = 0x0F,
    .short_sensors = 0x0F,
    .period_ms = 100,
    .period_min_ms = 20,
    .own_period = true,
    .kbps = 500,
    .frames_per_period = 11,
    .ids = { { POLL_ID, POLL_ID + 0xE }, { 0x100, 0x17E }, { 0x1C0, 0x1DE } },
};

static uint8_t frame_crc(const struct can_msg *msg)
{
    uint8_t covered[9];

    put_le16(covered, (uint16_t)msg->id);
    memcpy(covered + 2, msg->data, 7);
    return crc8(0x1D, 0, covered, sizeof covered);
}

static int32_t temperature_dc(uint8_t raw)
{
    return raw == 0 || raw >= 0xFD ? SENSOR_BROKEN_DC : (raw - 40) * 10;
}

static void take_reply(struct device *device, unsigned address, unsigned reply, const uint8_t *data)
{
    struct bmw *bmw = device->state;
    struct module *module = roster_module(device, address);

    if (reply == REPLY_STATUS) {
        bmw->faulty =
            (uint16_t)((bmw->faulty & ~(1U << address)) | (unsigned)(get_le32(data) != 0) << address);
        roster_put_bleeding(device, address, get_le16(data + 4));
    } else if (reply == REPLY_MODULE) {
        module->voltage_mv = get_le16(data);
    } else if (reply == REPLY_SENSORS) {
        for (unsigned input = 0; input < 4; input++)
            roster_put_sensor(device, address, input, temperature_dc(data[input]));
        module->chip_dc = (int16_t)(temperature_dc(data[4]) < SENSOR_PLAUSIBLE_DC ? CHANNEL_EMPTY
                                                                                  : temperature_dc(data[4]));
    } else {
        /* Flagged readings are some tens of millivolts off, which still serves protection. */
        for (unsigned i = 0; i < 3; i++)
            roster_put_cell(device, address, 3 * (reply - REPLY_CELLS) + i,
                            get_le16(data + 2 * i) & ~BLEEDING_FLAG);
        bmw->unanswered_ms[address] = 0;
    }
}

/* A module whose program has stalled may go on sending its last readings. */
static bool is_new(struct bmw *bmw, unsigned address, unsigned reply, const uint8_t *data)
{
    uint8_t *last = &bmw->reply_counters[address][reply - REPLY_CELLS];
    const uint8_t before = *last;

    *last = (uint8_t)((data[6] >> 4) + 1);
    return *last != before;
}

static void bmw_receive(struct device *device, const struct can_msg *msg)
{
    struct bmw *bmw = device->state;
    const unsigned address = msg->id & 0xF, reply = msg->id >> 4;

    if (msg->length < 8 || (reply != REPLY_STATUS && (reply < REPLY_CELLS || reply > REPLY_SENSORS)))
        return;
    if (frame_crc(msg) != msg->data[7]) {
        if (roster_has(device, address))
            sighting_note(&bmw->roster.damaged, device, roster_index(device, address));
    } else if (roster_hear(device, address, reply == REPLY_CELLS) &&
               (reply == REPLY_STATUS || is_new(bmw, address, reply, msg->data))) {
        take_reply(device, address, reply, msg->data);
    }
}

static void send_poll(struct device *device, unsigned address)
{
    struct bmw *bmw = device->state;
    const bool factory = device->settings->bmw_poll == BMW_POLL_FACTORY;
    struct can_msg msg = { .id = POLL_ID + address, .length = 8 };
    uint8_t *round = &bmw->rounds[address];
    const bool was_sending = roster_has(device, address) && roster_module(device, address)->cell_set.fresh;

    if (bmw->unanswered_ms[address] > (was_sending ? RESTARTED_MS : REGREET_MS))
        bmw->unanswered_ms[address] = *round = 0;
    put_le16(msg.data, IDLE_TARGET_MV);
    msg.data[4] = factory ? FACTORY_IDLE : 0;
    msg.data[6] = (uint8_t)(bmw->counter << 4 | (*round == GREETING_ROUNDS - 1 ? LAST_GREETING : 0));
    if (*round < GREETING_ROUNDS + factory) {
        msg.data[3] = *round == GREETING_ROUNDS ? MEASURE_VOLTAGES : 0;
        ++*round;
    } else {
        msg.data[3] = MEASURE_ALL;
        bmw->unanswered_ms[address] = (uint16_t)(bmw->unanswered_ms[address] + roster_poll_period_ms(device));
        if (roster_bleed_wanted(device, address) && device->decisions->bleed_floor_mv > 0 &&
            roster_module(device, address)->chip_dc < BOARD_HOT_DC) {
            put_le16(msg.data, (uint16_t)device->decisions->bleed_floor_mv);
            msg.data[4] = BALANCE;
        }
    }
    msg.data[7] = frame_crc(&msg);
    hal_can_send(device->can_port, &msg);
}

static void bmw_poll(struct device *device)
{
    struct bmw *bmw = device->state;
    const uint32_t period_ms = roster_poll_period_ms(device);

    if (bmw->next == ADDRESSES) {
        if (!period_due(&bmw->round_ms, device->now_ms, period_ms))
            return;
        bmw->next = 0;
        bmw->counter = (uint8_t)((bmw->counter + 1) % COUNTER_STEPS);
    }
    if (device->now_ms - bmw->round_ms < bmw->next * period_ms / ADDRESSES)
        return;
    /* While a place on the roster is still free, its module may have any address. */
    if (roster_has(device, bmw->next) || bmw->roster.members & ~bmw->roster.heard)
        send_poll(device, bmw->next);
    bmw->next++;
}

static void bmw_read(struct device *device)
{
    const struct bmw *bmw = device->state;

    roster_read(device);
    /* A module that has not been greeted yet reports an error too. */
    for (unsigned address = 0; bmw->faulty >> address; address++)
        if (bmw->faulty >> address & 1 && roster_module(device, address)->cell_set.fresh)
            measurements_raise(device->measurements, FAULT_MODULE_FAULT,
                               place_of(roster_index(device, address), 0));
}

static struct refusal bmw_check(const struct settings *settings, const struct board *board,
                                struct bus_claim *claim)
{
    return roster_check(&family, settings, board, claim);
}

static void bmw_start(struct device *device)
{
    roster_start(device, &family);
    ((struct bmw *)device->state)->round_ms = device->now_ms;
}

const struct driver bmw_i3_driver = {
    .state_size = sizeof(struct bmw),
    .check = bmw_check,
    .start = bmw_start,
    .receive = bmw_receive,
    .poll = bmw_poll,
    .read = bmw_read,
};
