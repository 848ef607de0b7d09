/*
 * Chevrolet Volt and Opel Ampera modules of the first generation. Each measuring circuit is a module here.
 * No conversion of their temperatures can be trusted, so none is offered.
 */
#include "common/bytes.h"
#include "firmware/drivers/cells/can/roster.h"

#define POLL_ID 0x200
#define BLEED_ID 0x300
#define SECOND_BLEED_ID 0x310
#define CELLS_ID 0x460
#define SENSORS_ID 0x7E0
#define CIRCUITS 13
#define RESULT_MASK 0x0FFF
#define SAME_POLL_MS 60 /* a circuit's slot is the same after every poll */
#define STRAY_FRAMES 3

/* Frames that cannot be their circuit's own, with no long gap between them. */
struct strays {
    struct sighting sighting;
    uint32_t last_ms;
    uint8_t count;
};

struct volt {
    struct roster roster;
    struct strays strays, dead_strays;
    uint32_t half_period_ms;
    uint32_t heard_ms[ROSTER_ADDRESSES];
    uint16_t heard; /* bit n: heard_ms[n] is set */
    uint8_t half_periods;
};

static const struct can_family family = {
    .addresses = 0x777F,
    .usual_addresses = 0x777F,
    .short_addresses = 0x7001,
    .cells = 8,
    .short_cells = 6,
    .period_ms = 200,
    .period_min_ms = 200,
    .kbps = 125,
    .frames_per_period = 3,
    .ids = { { POLL_ID, POLL_ID },
             { BLEED_ID, BLEED_ID },
             { SECOND_BLEED_ID, SECOND_BLEED_ID },
             { CELLS_ID, CELLS_ID + 0x1E },
             { SENSORS_ID, SENSORS_ID + 0xE } },
};

static void note_stray(struct strays *strays, const struct device *device, unsigned circuit, unsigned channel)
{
    if (device->now_ms - strays->last_ms > SIGHTING_MS)
        strays->count = 0;
    strays->last_ms = device->now_ms;
    if (strays->count < STRAY_FRAMES)
        strays->count++;
    if (strays->count == STRAY_FRAMES) {
        sighting_note(&strays->sighting, device, 0);
        strays->sighting.place = place_of(roster_index(device, circuit), channel);
    }
}

/* Circuits that have lost their identity answer as circuit 0, with their own number of cells. */
static void receive_cells(struct device *device, unsigned circuit, unsigned half, const struct can_msg *msg)
{
    struct volt *volt = device->state;
    const unsigned count = msg->length / 2U;
    const bool fits =
        msg->length == (family.short_addresses >> circuit & 1 ? family.short_cells : family.cells);
    const bool repeated =
        half == 0 && volt->heard >> circuit & 1 && device->now_ms - volt->heard_ms[circuit] < SAME_POLL_MS;

    if (!fits || repeated)
        note_stray(&volt->strays, device, circuit, 0);
    if (fits && half == 0) {
        volt->heard_ms[circuit] = device->now_ms;
        volt->heard |= (uint16_t)(1U << circuit);
    }
    for (unsigned i = 0; i < count; i++) {
        const int32_t cell_mv = ((get_be16(msg->data + 2 * i) & RESULT_MASK) * 5 + 2) / 4;

        if (fits)
            roster_put_cell(device, circuit, half * count + i, cell_mv);
        else if (cell_mv < CELL_PLAUSIBLE_MV)
            note_stray(&volt->dead_strays, device, circuit, half * count + i);
    }
}

static void volt_receive(struct device *device, const struct can_msg *msg)
{
    struct volt *volt = device->state;
    const unsigned circuit = msg->id & 0xF;
    unsigned sum = circuit;

    if (msg->id < CELLS_ID || !roster_hear(device, circuit, false))
        return;
    if (msg->id < SENSORS_ID) {
        receive_cells(device, circuit, msg->id >> 4 & 1, msg);
        return;
    }
    for (unsigned i = 0; i < 6; i++)
        sum += msg->data[i];
    if (msg->length < 8 || (uint8_t)sum != msg->data[7])
        sighting_note(&volt->roster.damaged, device, roster_index(device, circuit));
}

/* The next poll gives one pulse, so bleeding ends with the polls. Neighbours cannot be bled together. */
static void send_bleed(struct device *device, unsigned turn)
{
    struct can_msg frames[] = { { .id = BLEED_ID, .length = 8 },
                                { .id = SECOND_BLEED_ID, .length = CIRCUITS - 8 } };

    for (unsigned circuit = 0; circuit < ROSTER_ADDRESSES; circuit++) {
        if (!roster_has(device, circuit))
            continue;

        const unsigned wanted = roster_bleed_wanted(device, circuit),
                       byte = bit_rank(family.addresses, circuit);

        frames[byte / 8].data[byte % 8] = (uint8_t)(wanted & wanted >> 1 ? wanted & 0x55U << turn : wanted);
        roster_put_bleeding(device, circuit, wanted);
    }
    hal_can_send(device->can_port, &frames[0]);
    hal_can_send(device->can_port, &frames[1]);
}

static void volt_write(struct device *device)
{
    struct volt *volt = device->state;

    if (!period_due(&volt->half_period_ms, device->now_ms, roster_poll_period_ms(device) / 2))
        return;
    if (volt->half_periods++ % 2 == 0)
        send_bleed(device, volt->half_periods / 2U % 2);
    else
        hal_can_send(device->can_port, &(struct can_msg){ POLL_ID, 3, { 0x02 } });
}

static void volt_read(struct device *device)
{
    struct volt *volt = device->state;

    roster_read(device);
    sighting_raise(&volt->strays.sighting, device, FAULT_MODULE_DUPLICATE);
    sighting_raise(&volt->dead_strays.sighting, device, FAULT_SENSE_WIRE_OPEN);
    if (device->settings->temperature_source == TEMPERATURE_FROM_MODULES)
        measurements_raise(device->measurements, FAULT_TEMPERATURE_UNTRUSTED, PLACE_NONE);
}

static struct refusal volt_check(const struct settings *settings, const struct board *board,
                                 struct bus_claim *claim)
{
    return roster_check(&family, settings, board, claim);
}

static void volt_start(struct device *device)
{
    roster_start(device, &family);
}

const struct driver volt_driver = {
    .state_size = sizeof(struct volt),
    .check = volt_check,
    .start = volt_start,
    .receive = volt_receive,
    .read = volt_read,
    .write = volt_write,
};
