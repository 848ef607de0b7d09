/* Isabellenhuette IVT-S: current and three voltages. The link's channel is wired; the others see the pack. */
#include <math.h>

#include "firmware/sim/devices/current/sensor.h"

#define CHANNELS 4

struct ivt_channel {
    bool cyclic, little_endian, inverted;
    unsigned period_ms, counter;
    uint64_t due_us;
};

struct ivt {
    struct sim_sensor sensor;
    struct ivt_channel channels[CHANNELS];
    bool running, was_silent;
};

/* Where the controller is to set it up, it comes with the other byte order stored. */
static void load_stored(struct model *model)
{
    struct ivt *ivt = model->state;
    const bool little_endian =
        (model->settings->ivt_byte_order == IVT_LITTLE_ENDIAN) != (model->settings->ivt_setup == SETTING_YES);

    for (unsigned i = 0; i < CHANNELS; i++)
        ivt->channels[i] = (struct ivt_channel){ true,  little_endian,
                                                 false, (unsigned)ivt->sensor.ivt_period_ms,
                                                 0,     model_now_us(model) + 1300 };
    ivt->running = true;
}

static void ivt_create(struct model *model)
{
    model_can_attach(model, (unsigned)model->settings->current_port, (uint32_t)model->settings->current_kbps);
    load_stored(model);
    model_wake_at(model, 1300);
}

static double measure(struct model *model, unsigned index)
{
    struct ivt *ivt = model->state;

    if (index == 0)
        return sim_sensor_sample_a(model, plant_mean_current_a(model->plant, &ivt->sensor.window));
    return 0.02 * model_noise(model) + ((int32_t)index == model->settings->ivt_link_channel
                                            ? plant_link_v(model->plant)
                                            : plant_pack_v(model->plant));
}

static void send_result(struct model *model, unsigned index)
{
    struct ivt *ivt = model->state;
    struct ivt_channel *channel = &ivt->channels[index];
    const uint32_t value = (uint32_t)lrint(measure(model, index) * (channel->inverted ? -1000 : 1000));
    struct can_msg msg = { 0x521 + index,
                           6,
                           { (uint8_t)index,
                             (uint8_t)(channel->counter++ % 16 + (ivt->sensor.failed ? 0x80 : 0)) } };

    for (unsigned i = 0; i < 4; i++)
        msg.data[channel->little_endian ? 2 + i : 5 - i] = (uint8_t)(value >> 8 * i);
    model_can_send(model, &msg);
}

static void ivt_wake(struct model *model)
{
    struct ivt *ivt = model->state;
    const uint64_t now_us = model_now_us(model);
    uint64_t next_us = now_us + 10000;

    /* A silence is a loss of its supply, after which it has only what was stored. */
    if (ivt->was_silent && !ivt->sensor.silent) {
        load_stored(model);
        model_can_send(model, &(struct can_msg){ 0x511, 8, { 0xBF } });
    }
    ivt->was_silent = ivt->sensor.silent;
    for (unsigned i = 0; i < CHANNELS && ivt->running && !ivt->sensor.silent; i++) {
        struct ivt_channel *channel = &ivt->channels[i];

        if (!channel->cyclic)
            continue;
        if (channel->due_us <= now_us) {
            send_result(model, i);
            channel->due_us = now_us + 1000 * (uint64_t)channel->period_ms;
        }
        next_us = channel->due_us < next_us ? channel->due_us : next_us;
    }
    model_wake_at(model, next_us);
}

static void ivt_frame(struct model *model, const struct can_msg *msg)
{
    struct ivt *ivt = model->state;
    const uint8_t *data = msg->data;
    struct can_msg reply = *msg;

    if (msg->id != 0x411 || ivt->sensor.silent)
        return;
    if (msg->length == 8 && data[0] == 0x34) {
        ivt->running = data[1] == 1;
    } else if (msg->length == 8 && data[0] >= 0x20 && data[0] < 0x20 + CHANNELS && data[2] + data[3] > 0) {
        if (ivt->running)
            return;
        ivt->channels[data[0] - 0x20] = (struct ivt_channel){
            (data[1] & 3) == 2, data[1] & 0x40, data[1] & 0x80, data[2] * 256U + data[3], 0, 0
        };
    } else {
        model_error(model, "command %02X is malformed, or would change what the sensor has stored", data[0]);
        return;
    }
    reply.id = 0x511;
    reply.data[0] += 0x80;
    model_can_send(model, &reply);
}

const struct model_type ivt_model = {
    .name = "ivt-s",
    .state_size = sizeof(struct ivt),
    .keys = sim_sensor_keys,
    .events = sim_sensor_events,
    .create = ivt_create,
    .wake = ivt_wake,
    .frame = ivt_frame,
};
