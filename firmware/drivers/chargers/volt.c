/* The Lear charger of the first Chevrolet Volt and Opel Ampera. Its fault flags are not known. */
#include "common/bytes.h"
#include "firmware/drivers/chargers/charger.h"

#define ID_OUTPUT 0x212
#define ID_LIMITS 0x304
#define ID_MODE 0x30E

#define MODE_OFF 0
#define MODE_HIGH_VOLTAGE 2
#define MAX_MA 11500
#define STEP_MA 50
#define STEP_MV 500

static void volt_claim(const struct settings *settings, unsigned unit, struct id_range ids[BUS_CLAIM_RANGES])
{
    static const uint16_t used[] = { ID_OUTPUT, 0x266, 0x268, ID_LIMITS, 0x308, 0x30A, ID_MODE };

    (void)settings;
    (void)unit;
    for (size_t i = 0; i < ARRAY_SIZE(used); i++)
        ids[i] = (struct id_range){ used[i], used[i] };
}

static void volt_send(const struct device *device, const struct charger_request *request)
{
    const struct can_msg mode = { ID_MODE, 1, { request->on ? MODE_HIGH_VOLTAGE : MODE_OFF } };
    struct can_msg limits = { ID_LIMITS,
                              4,
                              { 0x40, (uint8_t)(min32(request->current_ma, MAX_MA) / STEP_MA) } };

    put_be16(limits.data + 2, (uint16_t)(request->voltage_mv / STEP_MV));
    hal_can_send(device->can_port, &mode);
    hal_can_send(device->can_port, &limits);
}

static bool volt_read(const struct settings *settings, const struct can_msg *msg,
                      struct charger_status *status)
{
    (void)settings;
    if (msg->id != ID_OUTPUT || msg->length < 3)
        return false;
    status->output_ma = (get_be16(msg->data) >> 3) * STEP_MA;
    status->output_mv = (get_be16(msg->data + 1) >> 1 & 0x3FF) * STEP_MV;
    return true;
}

const struct charger_protocol volt_charger = {
    .kbps = 500,
    .period_ms = 30,
    .longest_period_ms = 200,
    .min_v = 200,
    .max_v = 420,
    .max_units = 1,
    .frames_per_period = 2,
    .status_frames_per_s = 150,
    .claim = volt_claim,
    .send = volt_send,
    .read = volt_read,
};
