#include "common/inverter/lv_sender.h"

#include <string.h>

#include "common/bytes.h"

void lv_put_words(struct can_msg *msg, int32_t a, int32_t b, int32_t c, int32_t d)
{
    put_le16(msg->data, (uint16_t)a);
    put_le16(msg->data + 2, (uint16_t)b);
    put_le16(msg->data + 4, (uint16_t)c);
    put_le16(msg->data + 6, (uint16_t)d);
}

int32_t lv_unsigned_steps(int32_t value, int32_t step, int32_t if_unknown)
{
    return wire_steps(value, step, 0, NO_UNSIGNED - 1, if_unknown);
}

int32_t lv_signed_steps(int32_t value, int32_t step, int32_t if_unknown)
{
    return wire_steps(value, step, -INT16_MAX, INT16_MAX, if_unknown);
}

bool lv_put_name(struct can_msg *msg, const char name[8])
{
    memcpy(msg->data, name, sizeof msg->data);
    return true;
}

int lv_keep_alive(const struct can_msg *msg)
{
    return msg->id == LV_ID_KEEP_ALIVE ? 0 : NOT_FROM_INVERTER;
}

bool lv_encode_values(struct lv_style style, const struct sender_options *options,
                      const struct pack_report *report, struct can_msg *msg)
{
    int32_t charge_dv = wire_charge_voltage(report), soc_cpct = wire_soc(options, report);
    int32_t no_signed = style.marks_unknown ? NO_SIGNED : 0;

    switch (msg->id) {
    case LV_ID_LIMITS:
        lv_put_words(msg, charge_dv, wire_current_limit(report->limits.charge_ma, INT16_MAX),
                     wire_current_limit(report->limits.discharge_ma, INT16_MAX),
                     wire_discharge_voltage(report));
        return known(charge_dv);
    case LV_ID_SOC: /* a placeholder for it has shut inverters down, so an unknown one is not sent */
        lv_put_words(msg, lv_unsigned_steps(soc_cpct, 100, 0),
                     wire_steps(report->soh_cpct, 100, 1, 100, style.marks_unknown ? NO_UNSIGNED : 100),
                     style.fine_soc ? soc_cpct : 0, 0);
        return known(soc_cpct);
    default:
        lv_put_words(msg, wire_steps(report->voltage_mv, 10, 0, style.most_voltage_cv, NO_UNSIGNED),
                     lv_signed_steps(report->current_ma, 100, no_signed),
                     lv_signed_steps(report->temperature_dc, 1, no_signed), 0);
        return style.marks_unknown || known(report->voltage_mv);
    }
}

/* 0x35A has no place for these three. */
static uint32_t fold_conditions(uint32_t conditions)
{
    return conditions | (conditions & ALARM(HIGH_CELL_VOLTAGE) ? ALARM(HIGH_VOLTAGE) : 0) |
           (conditions & ALARM(LOW_CELL_VOLTAGE) ? ALARM(LOW_VOLTAGE) : 0) |
           (conditions & ALARM(COMMUNICATION_LOST) ? ALARM(INTERNAL_FAILURE) : 0);
}

/* Always "fine" and never "not supported", which an SMA takes for "as before". */
static uint32_t pairs(uint32_t conditions)
{
    uint32_t active = fold_conditions(conditions), word = 0;

    for (unsigned i = 0; i < LV_ALARM_CONDITIONS; i++)
        word |= (active >> i & 1 ? LV_ALARM_ACTIVE : LV_ALARM_FINE) << 2 * i;
    return word;
}

bool lv_encode_alarms(uint32_t alarms, uint32_t warnings, struct can_msg *msg)
{
    put_le32(msg->data, pairs(alarms));
    put_le32(msg->data + 4, pairs(warnings));
    return true;
}
