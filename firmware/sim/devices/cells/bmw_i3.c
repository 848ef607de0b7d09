/* BMW i3 modules. Each measures once it has been greeted, and for as long as it is polled. */
#include <math.h>

#include "firmware/sim/devices/cells/monitors.h"

#define STATUS_PERIOD_US 50000
#define POLL_TIMEOUT_US 2000000
#define BLEED_OHM 56.0

struct csc {
    uint64_t polled_us;
    double target_mv;
    unsigned bleeding, ticks;
    struct can_msg last_sent[8]; /* 0x100 to 0x170 */
    bool greeted, voltages, temperatures, balancing;
};

struct csc_bus {
    struct module_bus bus;
    struct csc modules[BUS_MODULES];
    unsigned next;
};

static uint8_t checksum(uint32_t id, const uint8_t *data)
{
    unsigned crc = 0;

    for (unsigned bit = 0; bit < 72; bit++) {
        const unsigned byte = bit < 16 ? id >> bit / 8 * 8 : data[bit / 8 - 2];

        crc = (crc << 1 & 0xFF) ^ ((crc >> 7 ^ byte >> (7 - bit % 8)) & 1 ? 0x1D : 0);
    }
    return (uint8_t)crc;
}

static void send(struct model *model, unsigned module, uint32_t base_id, uint64_t payload)
{
    struct csc_bus *cscs = model->state;
    const bool protected = base_id != 0x110;
    struct can_msg msg = { .id = base_id + cscs->bus.address[module], .length = 8 };
    struct can_msg *last = &cscs->modules[module].last_sent[(base_id - 0x100) / 0x10];

    for (unsigned i = 0; i < 6; i++)
        msg.data[i] = (uint8_t)(payload >> 8 * i);
    if (protected) {
        msg.data[6] = (uint8_t)(cscs->modules[module].ticks / (base_id == 0x100 ? 1 : 2) % 15 << 4);
        msg.data[7] = checksum(msg.id, msg.data);
    }
    if (cscs->bus.mischief.frozen[module])
        msg = *last;
    *last = msg;
    if (base_id == 0x120 && mischief_corrupts(&cscs->bus.mischief, module))
        msg.data[1] ^= 0x10;
    bus_emit(model, module, &msg);
}

static void set_bleeding(struct model *model, unsigned module, unsigned channels)
{
    struct csc_bus *cscs = model->state;

    cscs->modules[module].bleeding = channels;
    monitor_bleed(model, module, cscs->bus.channels[module], channels, BLEED_OHM);
}

static void send_cells(struct model *model, unsigned module)
{
    struct csc_bus *cscs = model->state;
    struct csc *csc = &cscs->modules[module];
    unsigned above = 0;

    for (unsigned part = 0; part < 4U - cscs->bus.mischief.partial[module]; part++) {
        uint64_t words = 0;

        for (unsigned slot = 0; slot < 3; slot++) {
            const double mv = monitor_cell_mv(model, module, cscs->bus.channels[module], 3 * part + slot);

            words |= (uint64_t)(monitor_code(mv, 0x7FFF) | (csc->bleeding ? 0x8000 : 0)) << 16 * slot;
            above |= (unsigned)(mv > csc->target_mv) << (3 * part + slot);
        }
        send(model, module, 0x120 + 0x10 * part, words);
    }
    send(model, module, 0x160, monitor_code(plant_module_mv(model->plant, module), 0xFFFF));
    /* Only from undisturbed readings. */
    if (csc->balancing && !csc->bleeding)
        set_bleeding(model, module, above);
}

static void send_sensors(struct model *model, unsigned module)
{
    const struct csc_bus *cscs = model->state;
    uint64_t bytes = (uint64_t)(40 + (cscs->modules[module].bleeding ? 40 : 25)) << 32;

    for (unsigned input = 0; input < 4; input++) {
        const double celsius = monitor_sensor_c(model, module, cscs->bus.inputs[module], input);

        bytes |= (uint64_t)(isnan(celsius) ? 0xFF : monitor_code(celsius + 40, 0xFC)) << 8 * input;
    }
    send(model, module, 0x170, bytes);
}

static void reset_module(struct model *model, unsigned module)
{
    struct csc *csc = &((struct csc_bus *)model->state)->modules[module];

    *csc = (struct csc){ .ticks = csc->ticks };
    set_bleeding(model, module, 0);
}

static void wake(struct model *model)
{
    struct csc_bus *cscs = model->state;
    const unsigned module = cscs->next;
    struct csc *csc = &cscs->modules[module];

    if (csc->greeted && model_now_us(model) - csc->polled_us > POLL_TIMEOUT_US)
        reset_module(model, module);
    send(model, module, 0x100,
         (uint64_t)csc->bleeding << 32 | (unsigned)!csc->greeted |
             (unsigned)cscs->bus.mischief.own_fault[module] << 9);
    if (csc->ticks++ % 2 == 0) {
        send(model, module, 0x110, csc->voltages ? 0x11 : 0);
        if (csc->voltages)
            send_cells(model, module);
        if (csc->temperatures)
            send_sensors(model, module);
    }
    cscs->next = (module + 1) % cscs->bus.count;
    model_wake_at(model, model_now_us(model) + STATUS_PERIOD_US / cscs->bus.count);
}

static void take_frame(struct model *model, const struct can_msg *msg)
{
    const int module = msg->id >> 4 == 0x08 ? bus_find(model, msg->id & 0xF) : -1;
    const uint8_t *data = msg->data;

    if (module < 0 || monitor_mute(model, (unsigned)module))
        return;

    struct csc *csc = &((struct csc_bus *)model->state)->modules[module];

    if (msg->length != 8 || checksum(msg->id, data) != data[7])
        model_error(model, "poll %03X is short or has a wrong CRC", (unsigned)msg->id);
    if (data[2] || data[5] || data[3] & ~0x50 || data[4] & ~0x28 || data[6] >> 4 == 15)
        model_error(model, "poll %03X sets bits that no master is known to", (unsigned)msg->id);
    csc->polled_us = model_now_us(model);
    csc->greeted = csc->greeted || data[6] & 0x04;
    csc->voltages = csc->greeted && data[3] & 0x10;
    csc->temperatures = csc->greeted && data[3] & 0x40;
    csc->balancing = csc->greeted && data[4] & 0x08;
    csc->target_mv = data[0] + 256 * data[1];
    if (!csc->balancing)
        set_bleeding(model, (unsigned)module, 0);
}

static void create(struct model *model)
{
    if (!bus_fill(model, (unsigned)model->settings->module_count, 0x7FFF, 12, 0x0F))
        return;
    bus_attach(model, 500);
    model_wake_at(model, 4000);
}

const struct model_type bmw_i3_model = {
    .name = "bmw-i3",
    .state_size = sizeof(struct csc_bus),
    .events = monitor_events,
    .create = create,
    .wake = wake,
    .frame = take_frame,
    .module_reset = reset_module,
};
