/* Version 1.2 of Pylontech's low-voltage protocol. */
#include "common/inverter/lv_sender.h"

static const uint16_t pylontech_flags[] = {
    [1] = ALARM(HIGH_VOLTAGE) | ALARM(HIGH_CELL_VOLTAGE),
    [2] = ALARM(LOW_VOLTAGE) | ALARM(LOW_CELL_VOLTAGE),
    [3] = ALARM(HIGH_TEMPERATURE) | ALARM(HIGH_CHARGE_TEMPERATURE),
    [4] = ALARM(LOW_TEMPERATURE) | ALARM(LOW_CHARGE_TEMPERATURE),
    [7] = ALARM(HIGH_DISCHARGE_CURRENT) | ALARM(SHORT_CIRCUIT),
    [8] = ALARM(HIGH_CHARGE_CURRENT),
    [11] = ALARM(GENERAL) | ALARM(CONTACTOR) | ALARM(INTERNAL_FAILURE) | ALARM(CELL_IMBALANCE) |
           ALARM(COMMUNICATION_LOST),
};

static void encode_pylontech_flags(const struct pack_report *report, struct can_msg *msg)
{
    /* The protocol cannot say "only for charging", and a protection would stop the discharge too. */
    uint32_t demoted = report->limits.discharge_ma > 0
                           ? report->alarms & (ALARM(HIGH_CHARGE_TEMPERATURE) | ALARM(LOW_CHARGE_TEMPERATURE))
                           : 0;

    lv_put_words(
        msg, (int32_t)wire_flags(report->alarms & ~demoted, pylontech_flags, ARRAY_SIZE(pylontech_flags)),
        (int32_t)wire_flags(report->warnings | demoted, pylontech_flags, ARRAY_SIZE(pylontech_flags)), 0, 0);
    /* A module here is a whole battery in parallel with the others. */
    msg->data[4] = 1;
    msg->data[5] = 'P';
    msg->data[6] = 'N';
}

static bool encode_pylontech(const struct sender_options *options, const struct pack_report *report,
                             unsigned part, struct can_msg *msg)
{
    (void)part;
    switch (msg->id) {
    case LV_ID_FLAGS:
        encode_pylontech_flags(report, msg);
        return true;
    case LV_ID_PERMISSIONS:
        if (report->limits.charge_ma > 0)
            msg->data[0] =
                LV_PERMIT_CHARGE | (report->wants_charge ? LV_FORCE_CHARGE_1 | LV_FORCE_CHARGE_2 : 0);
        if (report->limits.discharge_ma > 0)
            msg->data[0] |= LV_PERMIT_DISCHARGE;
        return true;
    case LV_ID_MAKER:
        return lv_put_name(msg, "PYLON   ");
    default:
        return lv_encode_values((struct lv_style){ .most_voltage_cv = INT16_MAX }, options, report, msg);
    }
}

static const struct sender_frame pylontech_frames[] = {
    { .id = LV_ID_LIMITS }, { .id = LV_ID_SOC },         { .id = LV_ID_MEASUREMENTS },
    { .id = LV_ID_FLAGS },  { .id = LV_ID_PERMISSIONS }, { .id = LV_ID_MAKER },
};

const struct sender_protocol pylontech_protocol = {
    .frames = pylontech_frames,
    .frame_count = ARRAY_SIZE(pylontech_frames),
    .period_ms = { 1000 },
    .request = lv_keep_alive,
    .encode = encode_pylontech,
};
