/* VW MQB modules. Module 3 is of the early kind, and numbers 9 to 16 are behind a bridge. */
#include <math.h>
#include <string.h>

#include "firmware/sim/devices/cells/monitors.h"

#define STATUS_PERIOD_US 250000
#define BLEED_UNIT_US 120000000
#define BOOT_US 300000
#define BLEED_OHM 40.0

struct vw_bus {
    struct module_bus bus;
    uint64_t bleeds_until_us[BUS_MODULES][12], boots_until_us[BUS_MODULES];
    unsigned last_counter, replies;
};

static uint32_t extended_id(unsigned address, unsigned low_byte)
{
    return CAN_MSG_EXTENDED | (0x1A555400 + low_byte + (address >= 8 ? 0x20 : 0));
}

static unsigned update_bleeding(struct model *model, unsigned module)
{
    const struct vw_bus *vw = model->state;
    unsigned channels = 0;

    for (unsigned channel = 0; channel < 12; channel++)
        channels |= (unsigned)(model_now_us(model) < vw->bleeds_until_us[module][channel]) << channel;
    monitor_bleed(model, module, vw->bus.channels[module], channels, BLEED_OHM);
    return channels;
}

static uint8_t sensor_byte(struct model *model, unsigned module, unsigned input, double offset_c)
{
    const struct vw_bus *vw = model->state;
    const double celsius = monitor_sensor_c(model, module, vw->bus.inputs[module], input);

    return isnan(celsius) ? 0xFE : (uint8_t)monitor_code((celsius + offset_c) * 2, 0xFC);
}

static void wake(struct model *model)
{
    const struct vw_bus *vw = model->state;

    for (unsigned i = 0; i < vw->bus.count; i++) {
        const unsigned bleeding = update_bleeding(model, i), address = vw->bus.address[i];
        struct can_msg msg = { .id = extended_id(address, 1 + address % 8), .length = 8 };

        memset(msg.data, 0xFE, 8);
        if (vw->bus.inputs[i] & 2) {
            msg.data[3] = sensor_byte(model, i, 1, 43);
        } else {
            msg.data[0] = sensor_byte(model, i, 0, 40);
            msg.data[2] = (uint8_t)bleeding;
            msg.data[3] = (uint8_t)(bleeding >> 8);
        }
        msg.data[4] = sensor_byte(model, i, 2, 43);
        msg.data[5] = sensor_byte(model, i, 3, 43);
        bus_emit(model, i, &msg);
    }
    model_wake_at(model, model_now_us(model) + STATUS_PERIOD_US);
}

static void send_cells(struct model *model, unsigned module)
{
    const struct vw_bus *vw = model->state;

    for (unsigned part = 0; part < 3U - vw->bus.mischief.partial[module]; part++) {
        struct can_msg msg = { .id = 0x1B0 + 4 * vw->bus.address[module] + part, .length = 8 };
        uint64_t bits = (uint64_t)(vw->replies % 16) << 8;

        for (unsigned slot = 0; slot < 4; slot++) {
            const double mv = monitor_cell_mv(model, module, vw->bus.channels[module], 4 * part + slot);
            const bool starting = model_now_us(model) < vw->boots_until_us[module];

            bits |= (uint64_t)(starting ? 0xFFF : monitor_code(mv - 1000, 0xFFB)) << (12 + 12 * slot);
        }
        for (unsigned i = 0; i < 8; i++)
            msg.data[i] = (uint8_t)(bits >> 8 * i);
        bus_emit(model, module, &msg);
    }
}

static uint8_t poll_crc(const uint8_t *data)
{
    static const uint8_t by_counter[] = { 0x6C, 0xAA, 0x01, 0xCF, 0x39, 0x38, 0xDF, 0x4F,
                                          0x13, 0x2A, 0x73, 0x8C, 0xF1, 0x76, 0xF6, 0x70 };
    unsigned crc = 0xFF;

    for (unsigned i = 1; i <= 8; i++) {
        crc ^= i < 8 ? data[i] : by_counter[data[1] % 16];
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 0x80 ? crc << 1 ^ 0x12F : crc << 1;
    }
    return (uint8_t)~crc;
}

static void take_poll(struct model *model, const struct can_msg *msg)
{
    struct vw_bus *vw = model->state;
    const unsigned counter = msg->data[1] % 16U;
    const bool repeated = counter == vw->last_counter;

    vw->last_counter = counter;
    if (msg->length != 8 || msg->data[1] & 0x50 || msg->data[2] & 0x01 || msg->data[7] & 0x80)
        model_error(model, "the poll is short, or would operate a contactor box");
    if (!(msg->data[7] & 0x10) || repeated)
        return;
    if (poll_crc(msg->data) != msg->data[0])
        model_error(model, "the poll has a wrong CRC");
    vw->replies++;
    for (unsigned i = 0; i < vw->bus.count; i++)
        send_cells(model, i);
}

static void take_bleed(struct model *model, unsigned module, unsigned first, const struct can_msg *msg)
{
    struct vw_bus *vw = model->state;

    for (unsigned i = 0; i < 8; i++) {
        if (msg->length != 8 || msg->data[i] == 0xFF)
            model_error(model, "a balancing frame is short or holds FF");
        if (msg->data[i] < 0xFE && first + i < 12)
            vw->bleeds_until_us[module][first + i] =
                model_now_us(model) + msg->data[i] * (uint64_t)BLEED_UNIT_US;
    }
    update_bleeding(model, module);
}

static void take_frame(struct model *model, const struct can_msg *msg)
{
    static const uint8_t bleed_ids[] = { 0x0A, 0x0C, 0x1E, 0x10, 0x12, 0x14, 0x16, 0x18 };
    const struct vw_bus *vw = model->state;

    if (msg->id == 0x0BA)
        take_poll(model, msg);
    for (unsigned i = 0; i < vw->bus.count && msg->id & CAN_MSG_EXTENDED; i++) {
        const uint32_t half = msg->id - extended_id(vw->bus.address[i], bleed_ids[vw->bus.address[i] % 8]);

        if (half < 2 && !monitor_mute(model, i))
            take_bleed(model, i, 8 * half, msg);
    }
}

static void reset_module(struct model *model, unsigned module)
{
    struct vw_bus *vw = model->state;

    memset(vw->bleeds_until_us[module], 0, sizeof vw->bleeds_until_us[module]);
    vw->boots_until_us[module] = model_now_us(model) + BOOT_US;
    update_bleeding(model, module);
}

static void create(struct model *model)
{
    if (!bus_fill(model, (unsigned)model->settings->module_count, 0xFFFF, 12, 0x01))
        return;
    bus_attach(model, 500);
    model_wake_at(model, 13000);
}

const struct model_type vw_model = {
    .name = "vw",
    .state_size = sizeof(struct vw_bus),
    .events = monitor_events,
    .create = create,
    .wake = wake,
    .frame = take_frame,
    .module_reset = reset_module,
};
