/* For a Victron GX. */
#include "common/bytes.h"
#include "common/faults.h"
#include "common/inverter/lv_sender.h"

static int32_t kelvin(int32_t temperature_dc)
{
    return known(temperature_dc)
               ? wire_steps(temperature_dc, 10, 1 - LV_ZERO_DEGC_K, 1000, 0) + LV_ZERO_DEGC_K
               : 0;
}

static bool encode_label(const struct pack_report *report, unsigned which, struct can_msg *msg)
{
    const uint16_t places[] = { report->cell_min_place, report->cell_max_place, report->temperature_min_place,
                                report->temperature_max_place };
    struct text text = text_in((char *)msg->data, sizeof msg->data);

    if (places[which] == PLACE_NONE)
        return false;
    text_add_fixed(&text, (int32_t)place_module(places[which]) + 1, 0);
    text_add_char(&text, '.');
    text_add_fixed(&text, (int32_t)place_position(places[which]) + 1, 0);
    return true;
}

static bool encode_victron(const struct sender_options *options, const struct pack_report *report,
                           unsigned part, struct can_msg *msg)
{
    /* The voltage is unsigned, as MG and SimpBMS send it. */
    const struct lv_style style = { .marks_unknown = true,
                                    .fine_soc = true,
                                    .most_voltage_cv = NO_UNSIGNED - 1 };
    int32_t capacity_ah = lv_unsigned_steps(report->capacity_mah, 1000, 0);
    int32_t online = report->modules_online;

    switch (msg->id) {
    case LV_ID_ALARMS:
        return lv_encode_alarms(report->alarms, report->warnings, msg);
    case LV_ID_MAKER: /* a GX overrides the limits of batteries whose names it knows */
        return lv_put_name(msg, "packgate");
    case LV_ID_MODEL:
        lv_put_words(msg, 0, 0, capacity_ah, 0);
        return true;
    case LV_ID_CHARGE_REQUEST:
        msg->data[0] = report->wants_charge ? 0xFF : 0;
        return true;
    case LV_ID_MODULES:
        lv_put_words(msg, online, report->limits.charge_ma > 0 ? 0 : online,
                     report->limits.discharge_ma > 0 ? 0 : online, report->modules_offline);
        return true;
    case LV_ID_CELLS:
        lv_put_words(msg, lv_unsigned_steps(report->cell_min_mv, 1, NO_UNSIGNED),
                     lv_unsigned_steps(report->cell_max_mv, 1, NO_UNSIGNED),
                     kelvin(report->temperature_min_dc), kelvin(report->temperature_max_dc));
        return known(report->cell_min_mv) || known(report->temperature_min_dc);
    case LV_ID_ENERGY:
        put_le32(msg->data, (uint32_t)(max32(report->energy.charged_wh, 0) / 100));
        put_le32(msg->data + 4, (uint32_t)(max32(report->energy.discharged_wh, 0) / 100));
        return known(report->energy.charged_wh) && known(report->energy.discharged_wh);
    case LV_ID_CAPACITY:
        lv_put_words(msg, capacity_ah, 0, 0, 0);
        return capacity_ah > 0;
    default:
        return msg->id < LV_ID_CELL_LABELS ? lv_encode_values(style, options, report, msg)
                                           : encode_label(report, part, msg);
    }
}

/* No 0x359 or 0x35C: with those, a GX has taken batteries for an LG and switched the inverter off. */
static const struct sender_frame victron_frames[] = {
    { .id = LV_ID_LIMITS },
    { .id = LV_ID_SOC },
    { .id = LV_ID_MEASUREMENTS },
    { .id = LV_ID_ALARMS },
    { .id = LV_ID_MAKER },
    { .id = LV_ID_MODEL },
    { .id = LV_ID_CHARGE_REQUEST },
    { .id = LV_ID_MODULES },
    { .id = LV_ID_CELLS },
    { .id = LV_ID_CELL_LABELS },
    { .id = LV_ID_CELL_LABELS + 1, .part = 1 },
    { .id = LV_ID_CELL_LABELS + 2, .part = 2 },
    { .id = LV_ID_CELL_LABELS + 3, .part = 3 },
    { .id = LV_ID_ENERGY },
    { .id = LV_ID_CAPACITY },
};

const struct sender_protocol victron_protocol = {
    .frames = victron_frames,
    .frame_count = ARRAY_SIZE(victron_frames),
    .period_ms = { 1000 },
    .request = lv_keep_alive,
    .encode = encode_victron,
};
