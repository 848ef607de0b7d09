/*
 * Isabellenhuette IVT-S. A second-hand one may have any period and byte order stored, and its frames do not
 * say which. So it is set up at every start, and never told to store.
 */
#include "common/bytes.h"
#include "firmware/drivers/current/sensor.h"

#define ID_COMMAND 0x411
#define ID_REPLY 0x511
#define ID_FIRST_RESULT 0x521
#define ID_LAST_RESULT 0x528

#define COMMAND_CHANNEL 0x20
#define COMMAND_MODE 0x34
#define CHANNEL_CYCLIC 0x02
#define CHANNEL_LITTLE_ENDIAN 0x40
#define REPLY_RESTARTED 0xBF
#define STATUS_COUNTER 0x0F
#define STATUS_INVALID                                                                                       \
    0xA0 /* this channel, or the whole sensor. 0x40 may be about a channel that is not used */

#define PERIOD_MS 20  /* three samples within a contactor's travel */
#define MAX_AGE_MS 90 /* so that a sensor which is back at 100 ms is noticed */
#define LISTENING_MAX_AGE_MS 500
#define COMMAND_GAP_MS 20
#define RETRY_MS 1000
#define LINK_MAX_MV 2000000

enum step {
    STEP_STOP,
    STEP_CURRENT,
    STEP_VOLTAGE,
    STEP_START,
    STEP_DONE
};

struct ivt {
    uint32_t commanded_ms;
    uint8_t step;
    uint8_t counters[2]; /* plus 1 */
};

static bool reads_link(const struct settings *settings)
{
    return settings->link_voltage == LINK_VOLTAGE_IVT_S;
}

static struct refusal ivt_check(const struct settings *settings, const struct board *board,
                                struct bus_claim *claim)
{
    (void)board;
    current_claim(settings, claim);
    claim->frames_per_s = 160; /* two channels at our period, and six at 100 ms */
    claim->ids[0] = (struct id_range){ ID_FIRST_RESULT, ID_LAST_RESULT };
    claim->ids[1] = (struct id_range){ ID_COMMAND, ID_COMMAND };
    claim->ids[2] = (struct id_range){ ID_REPLY, ID_REPLY };
    return ACCEPTED;
}

static void ivt_receive(struct device *device, const struct can_msg *msg)
{
    struct ivt *ivt = device->state;
    const struct settings *settings = device->settings;
    const uint32_t channel = msg->id - ID_FIRST_RESULT;
    const bool is_link = reads_link(settings) && channel == (uint32_t)settings->ivt_link_channel;
    const uint8_t counter = (uint8_t)((msg->data[1] & STATUS_COUNTER) + 1);

    if (msg->id == ID_REPLY && msg->length > 0 && msg->data[0] == REPLY_RESTARTED)
        ivt->step = STEP_STOP;
    if ((channel != 0 && !is_link) || msg->length != 6 || msg->data[0] != channel ||
        (settings->ivt_setup && ivt->step != STEP_DONE))
        return;
    if (counter == ivt->counters[is_link] || msg->data[1] & STATUS_INVALID)
        return;
    ivt->counters[is_link] = counter;

    const int32_t value = (int32_t)(settings->ivt_byte_order == IVT_BIG_ENDIAN ? get_be32(msg->data + 2)
                                                                               : get_le32(msg->data + 2));
    const uint16_t max_age_ms = settings->ivt_setup ? MAX_AGE_MS : LISTENING_MAX_AGE_MS;

    /* A shunt in the positive pole sees the link as negative. */
    if (is_link)
        reading_put(&device->measurements->link_mv, abs32(clamp32(value, -LINK_MAX_MV, LINK_MAX_MV)),
                    device->now_ms, max_age_ms);
    else
        current_put(device, value, max_age_ms);
}

static void send_step(const struct device *device, enum step step)
{
    const struct settings *settings = device->settings;
    struct can_msg msg = { ID_COMMAND, 8, { COMMAND_MODE, step == STEP_START, 1 } };

    if (step == STEP_VOLTAGE && !reads_link(settings))
        return;
    if (step == STEP_CURRENT || step == STEP_VOLTAGE) {
        msg.data[0] = (uint8_t)(COMMAND_CHANNEL + (step == STEP_VOLTAGE ? settings->ivt_link_channel : 0));
        msg.data[1] = settings->ivt_byte_order == IVT_BIG_ENDIAN ? CHANNEL_CYCLIC
                                                                 : CHANNEL_CYCLIC | CHANNEL_LITTLE_ENDIAN;
        put_be16(msg.data + 2, PERIOD_MS);
    }
    hal_can_send(device->can_port, &msg);
}

static void ivt_write(struct device *device)
{
    struct ivt *ivt = device->state;
    const struct measurements *measurements = device->measurements;
    const uint32_t waited_ms = device->now_ms - ivt->commanded_ms;
    /* Setting up interrupts the current, which a connected pack needs more than it needs the link's voltage.
     */
    const bool missing = !known(measurements->current_ma.samples[2]) ||
                         (reads_link(device->settings) && !known(measurements->link_mv.samples[2]) &&
                          !device->decisions->connected && waited_ms >= 10 * RETRY_MS);

    if (ivt->step == STEP_DONE && missing && waited_ms >= RETRY_MS)
        ivt->step = STEP_STOP;
    if (!device->settings->ivt_setup || ivt->step == STEP_DONE || waited_ms < COMMAND_GAP_MS)
        return;
    send_step(device, ivt->step++);
    ivt->commanded_ms = device->now_ms;
}

const struct driver ivt_driver = {
    .state_size = sizeof(struct ivt), .check = ivt_check, .receive = ivt_receive, .write = ivt_write
};
