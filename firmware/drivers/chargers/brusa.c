/* Brusa NLG5xx. Big endian. A second unit has every ID 0x20 higher. */
#include "common/bytes.h"
#include "firmware/drivers/chargers/charger.h"

#define ID_FLAGS 0x610
#define ID_MEASURED 0x611
#define ID_CONTROL 0x618
#define UNIT_STEP 0x20

#define CONTROL_ENABLE 0x80
#define CONTROL_CLEAR_ERRORS 0x40
#define FLAG_ERROR 0x40
#define MAX_MA 150000

static void brusa_claim(const struct settings *settings, unsigned unit, struct id_range ids[BUS_CLAIM_RANGES])
{
    (void)settings;
    ids[unit] = (struct id_range){ ID_FLAGS + unit * UNIT_STEP, ID_CONTROL + unit * UNIT_STEP };
}

static void brusa_send(const struct device *device, const struct charger_request *request)
{
    struct can_msg msg = { ID_CONTROL,
                           7,
                           { (uint8_t)((request->on ? CONTROL_ENABLE : 0) |
                                       (request->clear_errors ? CONTROL_CLEAR_ERRORS : 0)) } };

    put_be16(msg.data + 1, charger_tenths(device->settings->charger_mains_ma));
    put_be16(msg.data + 3, charger_tenths(request->voltage_mv));
    put_be16(msg.data + 5, charger_tenths(min32(request->current_ma, MAX_MA)));
    for (int32_t unit = 0; unit < device->settings->charger_count; unit++, msg.id += UNIT_STEP)
        hal_can_send(device->can_port, &msg);
}

static bool brusa_read(const struct settings *settings, const struct can_msg *msg,
                       struct charger_status *status)
{
    const uint32_t id = ID_FLAGS + (msg->id - ID_FLAGS) % UNIT_STEP;

    (void)settings;
    status->unit = (msg->id - ID_FLAGS) / UNIT_STEP;
    if (id == ID_FLAGS && msg->length >= 4) {
        status->speaks_of = 1;
        status->faults = (msg->data[0] & FLAG_ERROR) != 0;
    } else if (id == ID_MEASURED && msg->length == 8) {
        status->output_mv = get_be16(msg->data + 4) * 100;
        status->output_ma = get_be16(msg->data + 6) * 10;
    } else {
        return false;
    }
    return true;
}

const struct charger_protocol brusa_charger = {
    .kbps = 500,
    .period_ms = 100,
    .longest_period_ms = 200,
    .max_v = 1000,
    .max_units = 2,
    .frames_per_period = 1,
    .status_frames_per_s = 32,
    .claim = brusa_claim,
    .send = brusa_send,
    .read = brusa_read,
};
