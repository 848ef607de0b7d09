/* Pylontech's high-voltage protocol. It speaks only when the inverter polls. */
#include <string.h>

#include "common/bytes.h"
#include "common/faults.h"
#include "common/inverter/hv_ids.h"
#include "common/inverter/sender_protocol.h"

#define CURRENT_MAX_DA (PYLON_HV_ZERO_CURRENT - 1)
#define IDLE_MA 200

enum activity {
    ACTIVITY_CHARGING = 1,
    ACTIVITY_DISCHARGING,
    ACTIVITY_IDLE,
};

static const uint16_t protection_flags[] = {
    ALARM(LOW_CELL_VOLTAGE),
    ALARM(HIGH_CELL_VOLTAGE),
    ALARM(LOW_VOLTAGE),
    ALARM(HIGH_VOLTAGE),
    ALARM(LOW_CHARGE_TEMPERATURE),
    ALARM(HIGH_CHARGE_TEMPERATURE),
    ALARM(LOW_TEMPERATURE),
    ALARM(HIGH_TEMPERATURE),
    ALARM(HIGH_CHARGE_CURRENT),
    ALARM(HIGH_DISCHARGE_CURRENT) | ALARM(SHORT_CIRCUIT),
};

static const uint16_t fault_flags[] = {
    [2] = ALARM(COMMUNICATION_LOST),
    [5] = ALARM(CONTACTOR),
    [7] = ALARM(GENERAL) | ALARM(INTERNAL_FAILURE) | ALARM(CELL_IMBALANCE),
};

static void put_word(const struct sender_options *options, uint8_t *at, int32_t word)
{
    (options->pylon_hv.big_endian ? put_be16 : put_le16)(at, (uint16_t)word);
}

static void put_words(const struct sender_options *options, struct can_msg *msg, const int32_t words[4])
{
    for (size_t i = 0; i < 4; i++)
        put_word(options, msg->data + 2 * i, words[i]);
}

static int32_t positive(int32_t value, int32_t step)
{
    return wire_steps(value, step, 0, UINT16_MAX, 0);
}

static int32_t current(const struct sender_options *options, int32_t current_da)
{
    return options->pylon_hv.no_current_offset ? current_da : current_da + PYLON_HV_ZERO_CURRENT;
}

/* The protocol has no mark for "not available", and a raw 0 would be an alarming -100 degrees. */
static int32_t temperature(int32_t temperature_dc)
{
    return wire_steps(temperature_dc, 1, 1 - PYLON_HV_ZERO_DEGC, 10000, 0) + PYLON_HV_ZERO_DEGC;
}

static int32_t module_number(uint16_t place)
{
    return place == PLACE_NONE ? 0 : (int32_t)place_module(place) + 1;
}

static int32_t cell_number(const struct sender_options *options, uint16_t place)
{
    return place == PLACE_NONE
               ? 0
               : (int32_t)(place_module(place) * options->cells_per_module + place_position(place)) + 1;
}

static int request(const struct can_msg *msg)
{
    if (msg->id != (CAN_MSG_EXTENDED | PYLON_HV_ID_POLL) || msg->length == 0)
        return NOT_FROM_INVERTER;
    if (msg->data[0] == PYLON_HV_POLL_VALUES)
        return GROUP_BIT(GROUP_FAST);
    return msg->data[0] == PYLON_HV_POLL_EQUIPMENT ? GROUP_BIT(GROUP_IDENTITY) : 0;
}

static bool encode_measurements(const struct sender_options *options, const struct pack_report *report,
                                struct can_msg *msg)
{
    int32_t soc_cpct = wire_soc(options, report);

    put_words(options, msg,
              (const int32_t[]){
                  positive(report->voltage_mv, 100),
                  current(options, wire_steps(report->current_ma, 100, -CURRENT_MAX_DA, CURRENT_MAX_DA, 0)),
                  temperature(report->temperature_dc), 0 });
    msg->data[6] = (uint8_t)positive(soc_cpct, 100);
    msg->data[7] = (uint8_t)wire_steps(report->soh_cpct, 100, 1, 100, 100);
    return known(report->voltage_mv) && known(soc_cpct);
}

static bool encode_limits(const struct sender_options *options, const struct pack_report *report,
                          struct can_msg *msg)
{
    int32_t charge_dv = wire_charge_voltage(report);
    int32_t discharge_da = wire_current_limit(report->limits.discharge_ma, CURRENT_MAX_DA);

    put_words(
        options, msg,
        (const int32_t[]){
            charge_dv, wire_discharge_voltage(report),
            current(options, wire_current_limit(report->limits.charge_ma, CURRENT_MAX_DA)),
            current(options, options->pylon_hv.positive_discharge_limit ? discharge_da : -discharge_da) });
    return known(charge_dv);
}

static void encode_status(const struct sender_options *options, const struct pack_report *report,
                          struct can_msg *msg)
{
    int32_t current_ma = known(report->current_ma) ? report->current_ma : 0;

    msg->data[0] = abs32(current_ma) < IDLE_MA ? ACTIVITY_IDLE
                   : current_ma > 0            ? ACTIVITY_CHARGING
                                               : ACTIVITY_DISCHARGING;
    if (report->wants_charge && report->limits.charge_ma > 0)
        msg->data[0] |= PYLON_HV_STATUS_CHARGE_REQUEST;
    put_word(options, msg->data + 1, positive(report->cycles, 1));
    msg->data[3] = (uint8_t)wire_flags(report->alarms, fault_flags, ARRAY_SIZE(fault_flags));
    put_word(options, msg->data + 4,
             (int32_t)wire_flags(report->warnings, protection_flags, ARRAY_SIZE(protection_flags)));
    put_word(options, msg->data + 6,
             (int32_t)wire_flags(report->alarms, protection_flags, ARRAY_SIZE(protection_flags)));
}

/* The module voltages are bounds: those of a module made wholly of the highest cell, or of the lowest. */
static bool encode_extremes(const struct sender_options *options, const struct pack_report *report,
                            uint32_t id, struct can_msg *msg)
{
    int32_t max_mv = positive(report->cell_max_mv, 1), min_mv = positive(report->cell_min_mv, 1);

    if (id == PYLON_HV_ID_CELLS)
        put_words(options, msg,
                  (const int32_t[]){ max_mv, min_mv, cell_number(options, report->cell_max_place),
                                     cell_number(options, report->cell_min_place) });
    else if (id == PYLON_HV_ID_MODULES)
        put_words(options, msg,
                  (const int32_t[]){ positive(max_mv * options->cells_per_module, 1),
                                     positive(min_mv * options->cells_per_module, 1),
                                     module_number(report->cell_max_place),
                                     module_number(report->cell_min_place) });
    else
        put_words(options, msg,
                  (const int32_t[]){ temperature(report->temperature_max_dc),
                                     temperature(report->temperature_min_dc),
                                     module_number(report->temperature_max_place),
                                     module_number(report->temperature_min_place) });
    return known(report->cell_min_mv);
}

static void encode_layout(const struct sender_options *options, const struct pack_report *report,
                          struct can_msg *msg)
{
    put_words(options, msg,
              (const int32_t[]){ report->cells_in_series, 0, positive(options->nominal_mv, 1000),
                                 positive(report->capacity_mah, 1000) });
    msg->data[2] = (uint8_t)min32(report->modules_online + report->modules_offline, UINT8_MAX);
    msg->data[3] = options->cells_per_module;
}

static bool encode(const struct sender_options *options, const struct pack_report *report, unsigned part,
                   struct can_msg *msg)
{
    static const uint8_t versions[8] = { 1, 0, 2, 1, 1, 2, 0, 0 };
    uint32_t id = msg->id;

    (void)part;
    msg->id = CAN_MSG_EXTENDED | id | (options->pylon_hv.address & PYLON_HV_ADDRESS_MASK);
    switch (id) {
    case PYLON_HV_ID_MEASUREMENTS:
        return encode_measurements(options, report, msg);
    case PYLON_HV_ID_LIMITS:
        return encode_limits(options, report, msg);
    case PYLON_HV_ID_STATUS:
        encode_status(options, report, msg);
        return true;
    case PYLON_HV_ID_PERMISSIONS:
        msg->data[0] = report->limits.charge_ma > 0 ? 0 : PYLON_HV_FORBIDDEN;
        msg->data[1] = report->limits.discharge_ma > 0 ? 0 : PYLON_HV_FORBIDDEN;
        return true;
    case PYLON_HV_ID_MORE_FAULTS:
        return true;
    case PYLON_HV_ID_VERSIONS:
        memcpy(msg->data, versions, sizeof versions);
        return true;
    case PYLON_HV_ID_LAYOUT:
        encode_layout(options, report, msg);
        return true;
    case PYLON_HV_ID_MAKER:
        memcpy(msg->data, "PYLONTECH", sizeof msg->data);
        return true;
    case PYLON_HV_ID_MAKER_2:
        msg->data[0] = 'H';
        return true;
    default:
        return encode_extremes(options, report, id, msg);
    }
}

static const struct sender_frame frames[] = {
    { PYLON_HV_ID_MEASUREMENTS, GROUP_FAST, 0 },
    { PYLON_HV_ID_LIMITS, GROUP_FAST, 0 },
    { PYLON_HV_ID_CELLS, GROUP_FAST, 0 },
    { PYLON_HV_ID_CELL_TEMPERATURES, GROUP_FAST, 0 },
    { PYLON_HV_ID_STATUS, GROUP_FAST, 0 },
    { PYLON_HV_ID_MODULES, GROUP_FAST, 0 },
    { PYLON_HV_ID_MODULE_TEMPERATURES, GROUP_FAST, 0 },
    { PYLON_HV_ID_PERMISSIONS, GROUP_FAST, 0 },
    { PYLON_HV_ID_MORE_FAULTS, GROUP_FAST, 0 },
    { PYLON_HV_ID_VERSIONS, GROUP_IDENTITY, 0 },
    { PYLON_HV_ID_LAYOUT, GROUP_IDENTITY, 0 },
    { PYLON_HV_ID_MAKER, GROUP_IDENTITY, 0 },
    { PYLON_HV_ID_MAKER_2, GROUP_IDENTITY, 0 },
};

const struct sender_protocol pylon_hv_protocol = {
    .frames = frames,
    .frame_count = ARRAY_SIZE(frames),
    .polled = true,
    .request = request,
    .encode = encode,
};
