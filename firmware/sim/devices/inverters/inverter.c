/* What all simulated inverters have in common. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "firmware/sim/devices/inverters/inverter.h"

#define SECOND_US 1000000
#define BOOT_US (2 * SECOND_US)

enum supply {
    SUPPLY_GRID,
    SUPPLY_PACK, /* it is dead until the contactors close, as in a black start */
};

bool inverter_send(struct model *model, uint32_t id, const uint8_t data[8])
{
    struct inverter *inverter = model->state;
    struct can_msg msg = { .id = id, .length = 8 };

    if (inverter->silent)
        return false;
    memcpy(msg.data, data, sizeof msg.data);
    model_can_send(model, &msg);
    inverter->has_spoken = true;
    return true;
}

void inverter_obey(struct model *model)
{
    const struct inverter *inverter = model->state;
    struct inverter_limits limits = inverter->limits;

    if (isnan(limits.charge_a))
        return;
    if (limits.charge_v == 0)
        model_error(model, "a charge voltage limit of 0 V makes it empty the pack");
    if (limits.charge_a < 0 || limits.discharge_a < 0)
        model_error(model, "a current limit is negative: %.1f A in, %.1f A out", limits.charge_a,
                    limits.discharge_a);
    if (inverter->standby || inverter->charge_forbidden)
        limits.charge_a = 0;
    if (inverter->standby || inverter->discharge_forbidden)
        limits.discharge_a = 0;
    plant_inverter_tell(model->plant, &limits);
}

bool inverter_needs_length(struct model *model, const struct can_msg *msg, unsigned length)
{
    if (msg->length < length)
        model_error(model, "0x%X has %u bytes and needs %u", (unsigned)(msg->id & ~CAN_MSG_EXTENDED),
                    msg->length, length);
    return msg->length >= length;
}

void inverter_take_soc(struct model *model, double soc_percent)
{
    struct inverter *inverter = model->state;

    if (soc_percent > 100)
        model_error(model, "a state of charge of %.0f %%", soc_percent);
    inverter->soc_percent = soc_percent;
}

static void forget(struct inverter *inverter)
{
    *inverter = (struct inverter){
        .supply = inverter->supply,
        .silent = inverter->silent,
        .has_spoken = inverter->has_spoken,
        .powered_us = NEVER_US,
        .limits = { NAN, NAN, NAN, NAN },
        .voltage_v = NAN,
        .current_a = NAN,
        .soc_percent = NAN,
    };
}

static void wake(struct model *model)
{
    const struct inverter_dialect *dialect = model->variant;
    struct inverter *inverter = model->state;
    uint64_t now_us = model_now_us(model);

    model_wake_at(model, now_us + SECOND_US);
    if (inverter->supply == SUPPLY_PACK) {
        if (plant_link_v(model->plant) < plant_pack_v(model->plant) / 2) {
            forget(inverter);
            return;
        }
        if (inverter->powered_us == NEVER_US)
            inverter->powered_us = now_us;
        inverter->running = now_us - inverter->powered_us >= BOOT_US;
    }
    if (inverter->running) {
        dialect->each_second(model);
        inverter->seconds++;
    }
}

static void create(struct model *model)
{
    const struct inverter_dialect *dialect = model->variant;
    struct inverter *inverter = model->state;

    forget(inverter);
    inverter->running = inverter->supply == SUPPLY_GRID;
    model_can_attach(model, (unsigned)model->settings->inverter_port, dialect->kbps);
    /* Off the whole second, where scenarios tend to put their events. */
    model_wake_at(model, 333000);
}

static void frame(struct model *model, const struct can_msg *msg)
{
    const struct inverter_dialect *dialect = model->variant;
    const struct inverter *inverter = model->state;

    if (inverter->running)
        dialect->frame(model, msg);
}

static const char *json_number(char text[16], double value)
{
    snprintf(text, 16, "%.2f", value);
    return isnan(value) ? "null" : text;
}

static void probe(struct model *model)
{
    const struct inverter *inverter = model->state;
    const struct inverter_limits *limits = &inverter->limits;
    char texts[7][16];

    model_trace(
        model,
        "\"inverter\": {\"running\": %s, \"standby\": %s, \"voltage_v\": %s, \"current_a\": %s, "
        "\"soc_percent\": %s, \"charge_v\": %s, \"charge_a\": %s, \"discharge_a\": %s, \"discharge_v\": %s}",
        inverter->running ? "true" : "false", inverter->standby ? "true" : "false",
        json_number(texts[0], inverter->voltage_v), json_number(texts[1], inverter->current_a),
        json_number(texts[2], inverter->soc_percent), json_number(texts[3], limits->charge_v),
        json_number(texts[4], limits->charge_a), json_number(texts[5], limits->discharge_a),
        json_number(texts[6], limits->discharge_v));
}

static void set_silent(struct model *model, const struct event_args *args)
{
    struct inverter *inverter = model->state;

    inverter->silent = args->values[0] != 0;
}

static const char *const supply_names[] = { "grid", "pack", NULL };

static const struct ini_key keys[] = {
    { INI_NAMED("inverter_supply", struct inverter, supply), INI_CHOICE, "grid", .choices = supply_names },
    { 0 },
};

static const struct event_type events[] = { { "inverter talks|silent", set_silent }, { 0 } };

static const struct model_type inverter_model = {
    .name = "inverter",
    .state_size = sizeof(struct inverter),
    .keys = keys,
    .events = events,
    .create = create,
    .wake = wake,
    .frame = frame,
    .probe = probe,
};

void inverter_models_add(struct world *world, const struct settings *settings)
{
    static const struct inverter_dialect *const dialects[] = {
        [INVERTER_VICTRON] = &gx_dialect,
        [INVERTER_SMA] = &sunny_island_dialect,
        [INVERTER_PYLONTECH] = &pylontech_lv_dialect,
        [INVERTER_BYD_HVS] = &byd_hvs_dialect,
        [INVERTER_PYLONTECH_HV] = &pylontech_hv_dialect,
    };

    if (dialects[settings->inverter])
        model_add(world, &inverter_model, dialects[settings->inverter]);
}
