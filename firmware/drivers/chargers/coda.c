/* The Lear charger of the Coda. Experimental: its status, its time-out and its stop command are not known. */
#include "common/bytes.h"
#include "firmware/drivers/chargers/charger.h"

#define ID_CONTROL 0x050
#define MAX_MA 15000
#define STOPPING_MS 1000

static void coda_claim(const struct settings *settings, unsigned unit, struct id_range ids[BUS_CLAIM_RANGES])
{
    (void)settings;
    ids[unit] = (struct id_range){ ID_CONTROL, ID_CONTROL };
}

static void coda_send(const struct device *device, const struct charger_request *request)
{
    const struct settings *settings = device->settings;
    /* The limit may be on the mains or on the output. The lower of the two keeps within both. */
    const int32_t output_ma = min32(request->current_ma, 10 * MAX_MA);
    const int32_t mains_ma = output_ma * (request->voltage_mv / 1000) / settings->mains_v;
    struct can_msg msg = { ID_CONTROL, 8, { 0x00, 0xDC, [7] = 0x01 } };

    /* To stop, it is asked for no current, and then left to time out. */
    if (!request->on && request->lasted_ms > STOPPING_MS)
        return;
    put_be16(msg.data + 2, charger_tenths(request->voltage_mv));
    put_be16(msg.data + 5,
             charger_tenths(min32(min32(output_ma, mains_ma), min32(settings->charger_mains_ma, MAX_MA))));
    hal_can_send(device->can_port, &msg);
}

const struct charger_protocol coda_charger = {
    .kbps = 500,
    .period_ms = 100,
    .longest_period_ms = 200,
    .min_v = 200,
    .max_v = 1000,
    .max_units = 1,
    .frames_per_period = 1,
    .claim = coda_claim,
    .send = coda_send,
};
