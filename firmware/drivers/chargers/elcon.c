/* Elcon and TC. 29-bit IDs, big endian. */
#include "common/bytes.h"
#include "firmware/drivers/chargers/charger.h"

#define CONTROL_STOP 1
#define DISCHARGING 0x8000
#define MAX_MA 1000000

static const uint8_t addresses[CHARGER_UNITS_MAX] = { 0xE5, 0xE7, 0xE8, 0xE9 };

static uint32_t control_id(unsigned unit)
{
    return CAN_MSG_EXTENDED | 0x180600F4 | (uint32_t)addresses[unit] << 8;
}

static uint32_t status_id(unsigned unit)
{
    return CAN_MSG_EXTENDED | 0x18FF5000 | addresses[unit];
}

static void elcon_claim(const struct settings *settings, unsigned unit, struct id_range ids[BUS_CLAIM_RANGES])
{
    (void)settings;
    ids[0] = (struct id_range){ status_id(0), status_id(unit) };
    ids[1 + unit] = (struct id_range){ control_id(unit), control_id(unit) };
}

static void elcon_send(const struct device *device, const struct charger_request *request)
{
    struct can_msg msg = { .length = 8, .data[4] = request->on ? 0 : CONTROL_STOP };

    put_be16(msg.data, charger_tenths(request->voltage_mv));
    put_be16(msg.data + 2, charger_tenths(min32(request->current_ma, MAX_MA)));
    for (unsigned unit = 0; unit < (unsigned)device->settings->charger_count; unit++) {
        msg.id = control_id(unit);
        hal_can_send(device->can_port, &msg);
    }
}

static bool elcon_read(const struct settings *settings, const struct can_msg *msg,
                       struct charger_status *status)
{
    const uint16_t current = get_be16(msg->data + 2);

    (void)settings;
    while (status->unit < CHARGER_UNITS_MAX && msg->id != status_id(status->unit))
        status->unit++;
    /* Old and new models give byte 4's bits different meanings, but each is a fault in both. */
    status->speaks_of = 1;
    status->faults = msg->data[4] != 0;
    status->output_mv = get_be16(msg->data) * 100;
    status->output_ma = current & DISCHARGING ? 0 : current * 100;
    return status->unit < CHARGER_UNITS_MAX && msg->length >= 5;
}

const struct charger_protocol elcon_charger = {
    .kbps = 250,
    .period_ms = 1000,
    .longest_period_ms = 2000,
    .max_v = 1000,
    .max_units = 4,
    .frames_per_period = 1,
    .status_frames_per_s = 1,
    .claim = elcon_claim,
    .send = elcon_send,
    .read = elcon_read,
};
