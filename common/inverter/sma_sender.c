/* For an SMA Sunny Island. */
#include "common/inverter/lv_sender.h"

#define SMA_DISCHARGE_VOLTAGE_MAX_MV 48000
#define SMA_CURRENT_MAX_DA 12000

/* A value outside the Sunny Island's range would leave the old one in force. */
static bool encode_sma_limits(const struct pack_report *report, struct can_msg *msg)
{
    const struct limits *limits = &report->limits;
    int32_t charge_dv = wire_charge_voltage(report), discharge_dv = wire_discharge_voltage(report);
    /* If the voltage limit has to be raised into the range, the current limit does its job. */
    bool reached = charge_dv < SMA_VOLTAGE_MIN_MV / 100 &&
                   (!known(report->voltage_mv) || report->voltage_mv >= limits->charge_mv);

    lv_put_words(
        msg, wire_steps(charge_dv, 1, SMA_VOLTAGE_MIN_MV / 100, SMA_VOLTAGE_MAX_MV / 100, NO_UNSIGNED),
        reached ? 0 : wire_current_limit(limits->charge_ma, SMA_CURRENT_MAX_DA),
        wire_current_limit(limits->discharge_ma, SMA_CURRENT_MAX_DA),
        discharge_dv ? clamp32(discharge_dv, SMA_VOLTAGE_MIN_MV / 100, SMA_DISCHARGE_VOLTAGE_MAX_MV / 100)
                     : NO_UNSIGNED);
    return true;
}

static bool encode_sma(const struct sender_options *options, const struct pack_report *report, unsigned part,
                       struct can_msg *msg)
{
    int32_t soc_cpct = wire_soc(options, report);

    (void)part;
    switch (msg->id) {
    case LV_ID_LIMITS:
        return encode_sma_limits(report, msg);
    case LV_ID_SOC: /* at 0 % it shuts down, and could then not charge the pack */
        lv_put_words(msg, wire_steps(soc_cpct, 100, 1, 100, NO_UNSIGNED),
                     wire_steps(report->soh_cpct, 100, 1, 100, NO_UNSIGNED),
                     wire_steps(soc_cpct, 1, 100, 10000, NO_UNSIGNED), NO_UNSIGNED);
        return true;
    case LV_ID_MEASUREMENTS:
        lv_put_words(msg, lv_signed_steps(report->voltage_mv, 10, NO_SIGNED),
                     lv_signed_steps(report->current_ma, 100, NO_SIGNED),
                     lv_signed_steps(report->temperature_dc, 1, NO_SIGNED), NO_SIGNED);
        return true;
    case LV_ID_ALARMS: /* any alarm means standby, so one that leaves a direction open goes as a warning */
        if (report->limits.charge_ma > 0 || report->limits.discharge_ma > 0)
            return lv_encode_alarms(0, report->alarms | report->warnings, msg);
        return lv_encode_alarms(report->alarms, report->warnings, msg);
    case LV_ID_MODEL:
        lv_put_words(msg, NO_UNSIGNED, NO_UNSIGNED,
                     lv_unsigned_steps(report->capacity_mah, 1000, NO_UNSIGNED), NO_UNSIGNED);
        return true;
    default:
        return lv_put_name(msg, "packgate");
    }
}

static const struct sender_frame sma_frames[] = {
    { .id = LV_ID_LIMITS }, { .id = LV_ID_SOC },   { .id = LV_ID_MEASUREMENTS },
    { .id = LV_ID_ALARMS }, { .id = LV_ID_MAKER }, { .id = LV_ID_MODEL },
};

const struct sender_protocol sma_protocol = {
    .frames = sma_frames,
    .frame_count = ARRAY_SIZE(sma_frames),
    .period_ms = { 1000 },
    .least_gap_ms = 220, /* it wants 200, and a frame can wait for the bus */
    .request = lv_keep_alive,
    .encode = encode_sma,
};
