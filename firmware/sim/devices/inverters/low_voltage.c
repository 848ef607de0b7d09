/* A Victron GX, an SMA Sunny Island, and an inverter set to Pylontech. */
#include <math.h>
#include <string.h>

#include "firmware/sim/devices/inverters/inverter.h"

#define SEEN(id) (UINT32_C(1) << ((id)-0x350))

static const uint8_t zeros[8];

static double marked_unsigned(const struct can_msg *msg, unsigned word, double step)
{
    return little_word(msg, word) == 0xFFFF ? NAN : little_word(msg, word) * step;
}

static double marked_signed(const struct can_msg *msg, unsigned word, double step)
{
    return little_word(msg, word) == 0x8000 ? NAN : with_sign(little_word(msg, word)) * step;
}

static struct inverter_limits limits_in(const struct can_msg *msg)
{
    return (struct inverter_limits){
        .charge_v = marked_unsigned(msg, 0, 0.1),
        .charge_a = marked_signed(msg, 1, 0.1),
        .discharge_a = marked_signed(msg, 2, 0.1),
        .discharge_v = marked_unsigned(msg, 3, 0.1),
    };
}

/* The same frames in a vehicle go to its motor controller, which does not answer. */
static void gx_each_second(struct model *model)
{
    if (model->settings->mode != MODE_ESS || model->settings->charger == CHARGER_ELTEK)
        return;
    inverter_send(model, 0x305, zeros);
    inverter_send(model, 0x307, (const uint8_t[]){ 0x12, 0x34, 0x56, 0x78, 'V', 'I', 'C', 0 });
}

static void gx_frame(struct model *model, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;

    if (msg->id == 0x351 && inverter_needs_length(model, msg, 8)) {
        inverter->limits = limits_in(msg);
        /* It shows the discharge voltage, and does not act on it. */
        inverter->limits.discharge_v = NAN;
        inverter_obey(model);
    } else if (msg->id == 0x355 && inverter_needs_length(model, msg, 4)) {
        inverter_take_soc(model, little_word(msg, 0));
    } else if (msg->id == 0x356 && inverter_needs_length(model, msg, 6)) {
        inverter->voltage_v = marked_unsigned(msg, 0, 0.01);
        inverter->current_a = marked_signed(msg, 1, 0.1);
    } else if (msg->id == 0x359 || msg->id == 0x35C) {
        model_error(model, "0x%X can make a GX take the pack for an LG RESU", (unsigned)msg->id);
    } else if (msg->id == 0x35E && (memcmp(msg->data, "PYLON", 5) == 0 || memcmp(msg->data, "BYD", 3) == 0)) {
        model_error(model, "under this name a GX overrides the pack's limits");
    }
}

const struct inverter_dialect gx_dialect = { 0, gx_each_second, gx_frame };

static void sunny_island_each_second(struct model *model)
{
    unsigned volts = (unsigned)lround(plant_link_v(model->plant) * 10);
    unsigned amperes = (unsigned)lround(plant_current_a(model->plant) * -10);

    inverter_send(model, 0x305,
                  (const uint8_t[]){ (uint8_t)volts, (uint8_t)(volts >> 8), (uint8_t)amperes,
                                     (uint8_t)(amperes >> 8), 250, 0, 0, 0 });
    inverter_send(model, 0x306, (const uint8_t[]){ 100, 0, 10, 1, 0, 0, 0, 0 });
}

static void take_within(struct model *model, double *kept, double value, double low, double high,
                        const char *name)
{
    if (value < low - 0.001 || value > high + 0.001)
        model_error(model, "it ignores a %s of %.1f and keeps the old one", name, value);
    else
        *kept = value;
}

static void sunny_island_limits(struct model *model, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;
    struct inverter_limits sent = limits_in(msg);
    double link_v = plant_link_v(model->plant);

    if (inverter->limits_us > 0 && model_now_us(model) - inverter->limits_us < 200000)
        model_error(model, "0x351 came again within 200 ms");
    inverter->limits_us = model_now_us(model);
    take_within(model, &inverter->limits.charge_v, sent.charge_v, 41, 63, "charge voltage");
    take_within(model, &inverter->limits.charge_a, sent.charge_a, 0, 1200, "charge current");
    take_within(model, &inverter->limits.discharge_a, sent.discharge_a, 0, 1200, "discharge current");
    take_within(model, &inverter->limits.discharge_v, sent.discharge_v, 41, 48, "discharge voltage");

    bool drains = !inverter->standby && sent.discharge_a == 0 && sent.charge_v < link_v - 0.2;
    inverter->low_voltage_limits = drains ? inverter->low_voltage_limits + 1 : 0;
    if (inverter->low_voltage_limits == 5)
        model_error(model,
                    "a charge voltage under the pack's makes it discharge, whatever the discharge limit");
    inverter_obey(model);
}

/* 1 raises an alarm and 2 clears it. 0 and 3 change nothing. */
static void sunny_island_alarms(struct model *model, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;

    for (unsigned pair = 0; pair < 13; pair++) {
        int value = (msg->data[pair / 4] >> (pair % 4 * 2)) % 4;

        if (value == 1)
            inverter->latched_alarms |= 1U << pair;
        else if (value == 2)
            inverter->latched_alarms &= ~(1U << pair);
    }
    if (inverter->standby != (inverter->latched_alarms != 0)) {
        inverter->standby = !inverter->standby;
        inverter_obey(model);
    }
}

static void sunny_island_frame(struct model *model, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;

    switch (msg->id) {
    case 0x351:
        if (inverter_needs_length(model, msg, 8))
            sunny_island_limits(model, msg);
        break;
    case 0x355:
        inverter_take_soc(model, marked_unsigned(msg, 0, 1));
        if (inverter->soc_percent == 0)
            model_error(model, "a state of charge of 0 shuts it down");
        break;
    case 0x356:
        inverter->voltage_v = marked_signed(msg, 0, 0.01);
        inverter->current_a = marked_signed(msg, 1, 0.1);
        break;
    case 0x35A:
        if (inverter_needs_length(model, msg, 8))
            sunny_island_alarms(model, msg);
        break;
    case 0x35B:
    case 0x35E:
    case 0x35F:
        break;
    default:
        model_error(model, "0x%X is foreign on an SMA bus", (unsigned)(msg->id & ~CAN_MSG_EXTENDED));
    }
}

const struct inverter_dialect sunny_island_dialect = { 500, sunny_island_each_second, sunny_island_frame };

static bool pylontech_set_complete(const struct inverter *inverter)
{
    return inverter->frames_seen ==
           (SEEN(0x351) | SEEN(0x355) | SEEN(0x356) | SEEN(0x359) | SEEN(0x35C) | SEEN(0x35E));
}

/* Like a Deye, it answers only once it has valid frames. */
static void pylontech_each_second(struct model *model)
{
    if (pylontech_set_complete(model->state))
        inverter_send(model, 0x305, zeros);
}

static bool pylontech_take(struct model *model, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;

    switch (msg->id) {
    case 0x351:
        inverter->limits = (struct inverter_limits){ with_sign(little_word(msg, 1)) * 0.1,
                                                     with_sign(little_word(msg, 2)) * 0.1,
                                                     little_word(msg, 0) * 0.1, little_word(msg, 3) * 0.1 };
        return true;
    case 0x355:
        inverter_take_soc(model, little_word(msg, 0));
        return true;
    case 0x356:
        inverter->voltage_v = with_sign(little_word(msg, 0)) * 0.01;
        inverter->current_a = with_sign(little_word(msg, 1)) * 0.1;
        if (inverter->voltage_v < 0)
            model_error(model, "the pack voltage reads as %.2f V", inverter->voltage_v);
        return true;
    case 0x359:
        if (msg->data[5] != 0x50 || msg->data[6] != 0x4E)
            model_error(model, "0x359 lacks its PN");
        return true;
    case 0x35C:
        inverter->charge_forbidden = !(msg->data[0] & 0x80);
        inverter->discharge_forbidden = !(msg->data[0] & 0x40);
        return true;
    case 0x35E:
        if (memcmp(msg->data, "PYLON", 5) != 0)
            model_error(model, "the battery's name is not PYLON");
        return true;
    default:
        return false;
    }
}

static void pylontech_frame(struct model *model, const struct can_msg *msg)
{
    struct inverter *inverter = model->state;

    if (!pylontech_take(model, msg) || !inverter_needs_length(model, msg, 8))
        return;
    inverter->frames_seen |= SEEN(msg->id);
    if (pylontech_set_complete(inverter) && (msg->id == 0x351 || msg->id == 0x35C))
        inverter_obey(model);
}

const struct inverter_dialect pylontech_lv_dialect = { 500, pylontech_each_second, pylontech_frame };
