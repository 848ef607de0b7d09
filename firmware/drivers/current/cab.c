/* LEM CAB300 and CAB500: a frame every 10 ms, unasked. */
#include "common/bytes.h"
#include "firmware/drivers/current/sensor.h"

#define FIRST_ID 0x3C0
#define LAST_ID 0x3C2
#define MAX_AGE_MS 200
#define ERROR_BIT 0x01 /* of byte 4, whose other bits are not 0 in a healthy sensor */

struct cab {
    uint32_t id, changed_ms;
    bool rivalled;
};

static struct refusal cab_check(const struct settings *settings, const struct board *board,
                                struct bus_claim *claim)
{
    (void)board;
    current_claim(settings, claim);
    claim->frames_per_s = 100;
    claim->ids[0] = (struct id_range){ FIRST_ID, LAST_ID };
    if (known(settings->cab_id))
        claim->ids[0].first = claim->ids[0].last = FIRST_ID + (uint32_t)settings->cab_id;
    return ACCEPTED;
}

static void cab_receive(struct device *device, const struct can_msg *msg)
{
    struct cab *cab = device->state;
    const uint32_t raw = get_be32(msg->data);

    if (msg->length != 8)
        return;
    /* With two sensors on the bus, either could be another pack's. */
    if (cab->id && cab->id != msg->id) {
        cab->rivalled = true;
        cab->changed_ms = device->now_ms;
    }
    cab->id = msg->id;
    cab->rivalled &= device->now_ms - cab->changed_ms < MAX_AGE_MS / 4;
    if (cab->rivalled || msg->data[4] & ERROR_BIT)
        return;
    if (device->settings->current_sensor == CURRENT_CAB500_24BIT)
        current_put(device, (int32_t)(raw & 0xFFFFFF) - 0x800000, MAX_AGE_MS);
    else
        current_put(device, (int32_t)(raw ^ 0x80000000), MAX_AGE_MS);
}

const struct driver cab_driver = { .state_size = sizeof(struct cab),
                                   .check = cab_check,
                                   .receive = cab_receive };
