/* Inverters set to a BYD HVS, and to a high-voltage Pylontech. */
#include <math.h>
#include <string.h>

#include "firmware/sim/devices/inverters/inverter.h"

/* With the number of bytes that are the same for every battery. */
static const struct {
    uint32_t id;
    uint8_t fixed;
    char data[9];
} byd_identity[] = {
    { 0x250, 1, "\x03" },      { 0x290, 8, "\x06\x37\x10\xD9" }, { 0x2D0, 8, "\0BYD" },
    { 0x3D0, 8, "\0Battery" }, { 0x3D0, 8, "\1-Box Pr" },        { 0x3D0, 8, "\2emium H" },
    { 0x3D0, 8, "\3VS" },
};

#define BYD_IDENTIFIED 1

static void byd_each_second(struct model *model)
{
    const struct inverter *inverter = model->state;
    unsigned volts = (unsigned)lround(plant_link_v(model->plant) * 10);

    if (inverter->frames_seen != BYD_IDENTIFIED)
        inverter_send(model, 0x151, (const uint8_t[8]){ 1 });
    else if (inverter->seconds % 2 == 0)
        inverter_send(model, 0x091,
                      (const uint8_t[8]){ (uint8_t)(volts >> 8), (uint8_t)volts, 0, 0, 0, 250 });
}

static void byd_identify(struct model *model, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;
    unsigned step = msg->id == byd_identity[0].id ? 0 : inverter->identity_step;

    inverter->identity_step = 0;
    if (msg->id != byd_identity[step].id ||
        memcmp(msg->data, byd_identity[step].data, byd_identity[step].fixed) != 0)
        model_error(model, "0x%X is not frame %u of a BYD's identification", (unsigned)msg->id, step + 1);
    else if (step + 1 < ARRAY_SIZE(byd_identity))
        inverter->identity_step = step + 1;
    else
        inverter->frames_seen = BYD_IDENTIFIED;
}

static bool byd_take(struct model *model, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;

    switch (msg->id) {
    case 0x250:
    case 0x290:
    case 0x2D0:
    case 0x3D0:
        byd_identify(model, msg);
        return true;
    case 0x110:
        inverter->limits = (struct inverter_limits){ .charge_v = big_word(msg, 0) * 0.1,
                                                     .discharge_v = big_word(msg, 1) * 0.1,
                                                     .discharge_a = with_sign(big_word(msg, 2)) * 0.1,
                                                     .charge_a = with_sign(big_word(msg, 3)) * 0.1 };
        if (inverter->frames_seen == BYD_IDENTIFIED)
            inverter_obey(model);
        return true;
    case 0x150:
        inverter_take_soc(model, big_word(msg, 0) * 0.01);
        return true;
    case 0x1D0:
        inverter->voltage_v = big_word(msg, 0) * 0.1;
        inverter->current_a = with_sign(big_word(msg, 1)) * 0.1;
        return true;
    default:
        return msg->id == 0x190 || msg->id == 0x210;
    }
}

static void byd_frame(struct model *model, const struct can_msg *msg)
{
    const struct inverter *inverter = model->state;

    if (byd_take(model, msg) && inverter_needs_length(model, msg, 8) && !inverter->has_spoken)
        model_error(model, "the battery sent 0x%X before the inverter had spoken", (unsigned)msg->id);
}

const struct inverter_dialect byd_hvs_dialect = { 500, byd_each_second, byd_frame };

/* One bit for each reply that a poll asks for: 0x4210 to 0x4290, then 0x7310 to 0x7340. */
#define PYLONTECH_VALUES 0x01FFU
#define PYLONTECH_EQUIPMENT 0x1E00U

static void pylontech_each_second(struct model *model)
{
    struct inverter *inverter = model->state;

    if (inverter->seconds % 60 == 0 &&
        inverter_send(model, CAN_MSG_EXTENDED | 0x4200, (const uint8_t[8]){ 2 }))
        inverter->frames_owed |= PYLONTECH_EQUIPMENT;
    if (inverter_send(model, CAN_MSG_EXTENDED | 0x4200, (const uint8_t[8]){ 0 }))
        inverter->frames_owed |= PYLONTECH_VALUES;
}

static unsigned pylontech_word(const struct model *model, const struct can_msg *msg, unsigned word)
{
    return model->settings->pylontech_hv_byte_order == BYTES_BIG_ENDIAN ? big_word(msg, word)
                                                                        : little_word(msg, word);
}

static double pylontech_amperes(const struct model *model, const struct can_msg *msg, unsigned word)
{
    unsigned raw = pylontech_word(model, msg, word);
    return (model->settings->pylontech_hv_current_offset == SETTING_YES ? (int)raw - 30000 : with_sign(raw)) *
           0.1;
}

static void pylontech_take(struct model *model, uint32_t id, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;
    double discharge_sign = model->settings->pylontech_hv_discharge_sign == LIMIT_POSITIVE ? 1 : -1;

    if (id == 0x4210) {
        inverter->voltage_v = pylontech_word(model, msg, 0) * 0.1;
        inverter->current_a = pylontech_amperes(model, msg, 1);
        inverter_take_soc(model, msg->data[6]);
        if (fabs(inverter->current_a) > 2500 && fabs(plant_current_a(model->plant)) < 1 &&
            inverter->seconds < 5)
            model_error(model, "the current reads as %.0f A", inverter->current_a);
    } else if (id == 0x4220) {
        inverter->limits =
            (struct inverter_limits){ .charge_v = pylontech_word(model, msg, 0) * 0.1,
                                      .discharge_v = pylontech_word(model, msg, 1) * 0.1,
                                      .charge_a = pylontech_amperes(model, msg, 2),
                                      .discharge_a =
                                          pylontech_amperes(model, msg, 3) * discharge_sign + 0.0 };
    } else if (id == 0x4280) {
        inverter->charge_forbidden = msg->data[0] == 0xAA;
        inverter->discharge_forbidden = msg->data[1] == 0xAA;
        inverter_obey(model);
    }
}

static void pylontech_frame(struct model *model, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;
    uint32_t id = msg->id - CAN_MSG_EXTENDED - (uint32_t)model->settings->pylontech_hv_address;
    uint32_t reply;

    if (id % 16 == 0 && id >= 0x4210 && id <= 0x4290)
        reply = 1U << (id - 0x4210) / 16;
    else if (id % 16 == 0 && id >= 0x7310 && id <= 0x7340)
        reply = 0x200U << (id - 0x7310) / 16;
    else
        return;
    if (!(inverter->frames_owed & reply))
        model_error(model, "0x%X came without a poll", (unsigned)id);
    inverter->frames_owed &= ~reply;
    if (inverter_needs_length(model, msg, 8))
        pylontech_take(model, id, msg);
}

const struct inverter_dialect pylontech_hv_dialect = { 500, pylontech_each_second, pylontech_frame };
