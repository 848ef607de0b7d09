#include "firmware/drivers/chargers/eltek.h"

#include "common/bytes.h"
#include "firmware/drivers/chargers/charger.h"

#define ID_CONTROL_ALL 0x2FF
#define ID_FIRST 0x300 /* each address has 16 IDs from here, and uses 9 */
#define IDS_USED 9
#define FIRST_STATUS 5
#define FULL_POWER_PERMILLE 1000
#define MAX_MA 1000000

bool eltek_decode(const struct can_msg *msg, struct eltek_report *report)
{
    static const uint8_t lengths[] = { [ELTEK_OUTPUT] = 8, [ELTEK_SUPPLY] = 7, [ELTEK_ERRORS] = 3 };
    const uint32_t frame = msg->id % 16 - FIRST_STATUS;
    const uint8_t *data = msg->data;

    if (msg->id - ID_FIRST >= 16 * 16 || frame > ELTEK_ERRORS || msg->length != lengths[frame])
        return false;
    report->address = (int32_t)(msg->id - ID_FIRST) / 16 + 1;
    report->frame = frame;
    if (frame == ELTEK_OUTPUT) {
        report->state = data[0];
        report->mains_ma = get_le16(data + 1) * 100;
        report->output_ma = get_le16(data + 3) * 100;
        report->output_mv = get_le16(data + 5) * 100;
    } else if (frame == ELTEK_SUPPLY) {
        report->primary_c = (data[0] ^ 0x80) - 0x80;
        report->secondary_c = (data[1] ^ 0x80) - 0x80;
        report->mains_v = get_le16(data + 2);
        report->rated_w = get_le16(data + 4);
    } else {
        report->errors = get_le32(data) & 0xFFFFFF;
    }
    return true;
}

static void eltek_claim(const struct settings *settings, unsigned unit, struct id_range ids[BUS_CLAIM_RANGES])
{
    const uint32_t first = ID_FIRST + 16 * ((uint32_t)settings->eltek_address - 1 + unit);

    ids[0] = (struct id_range){ ID_CONTROL_ALL, ID_CONTROL_ALL };
    ids[1 + unit] = (struct id_range){ first, first + IDS_USED - 1 };
}

static void eltek_send(const struct device *device, const struct charger_request *request)
{
    struct can_msg msg = { ID_CONTROL_ALL, 7, { request->on } };

    put_le16(msg.data + 1, FULL_POWER_PERMILLE);
    put_le16(msg.data + 3, charger_tenths(request->voltage_mv));
    put_le16(msg.data + 5, charger_tenths(min32(request->current_ma, MAX_MA)));
    hal_can_send(device->can_port, &msg);
}

static bool eltek_read(const struct settings *settings, const struct can_msg *msg,
                       struct charger_status *status)
{
    struct eltek_report report = { .state = ELTEK_IDLE, .output_ma = UNKNOWN };

    if (!eltek_decode(msg, &report) || report.frame == ELTEK_SUPPLY)
        return false;
    status->unit = (unsigned)(report.address - settings->eltek_address);
    status->speaks_of = (uint8_t)(1 << report.frame);
    if ((report.state != ELTEK_IDLE && report.state != ELTEK_CHARGING) ||
        report.errors & ~(uint32_t)ELTEK_DERATING)
        status->faults = status->speaks_of;
    status->output_mv = report.output_mv;
    status->output_ma = report.output_ma;
    return true;
}

/* Real units time out after about 190 ms, though their maker says 1 s. */
const struct charger_protocol eltek_charger = {
    .kbps = 500,
    .period_ms = 100,
    .longest_period_ms = 150,
    .max_v = 1000,
    .max_units = 4,
    .frames_per_period = 1,
    .status_frames_per_s = 16,
    .claim = eltek_claim,
    .send = eltek_send,
    .read = eltek_read,
};
