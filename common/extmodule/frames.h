/* The 123\SmartBMS Extended Module's eight frames, N+0 to N+7, big endian. N is the owner's choice. */
#pragma once

#include <stdint.h>

#include "common/can_msg.h"

#define EXTMODULE_FRAMES 8
#define EXTMODULE_FRAME_STATUS 5
#define EXTMODULE_FRAME_CELL 7
#define EXTMODULE_CELLS_MAX 255

/* The name ends in the unit. Cell numbers count from 1. */
enum extmodule_field {
    EXTMODULE_VOLTAGE_MV,
    EXTMODULE_CURRENT_IN_MA,
    EXTMODULE_CURRENT_OUT_MA,
    EXTMODULE_CURRENT_MA, /* in less out: charging is positive */
    EXTMODULE_STORED_WH,
    EXTMODULE_CAPACITY_WH,
    EXTMODULE_SOC_MPERCENT,
    EXTMODULE_CHARGED_TODAY_WH,
    EXTMODULE_DISCHARGED_TODAY_WH,
    EXTMODULE_CHARGED_WH,
    EXTMODULE_DISCHARGED_WH,
    EXTMODULE_SETTING_MIN_MV,
    EXTMODULE_SETTING_MAX_MV,
    EXTMODULE_SETTING_BYPASS_MV,
    EXTMODULE_CELL_MIN_MV,
    EXTMODULE_CELL_MIN_NUMBER,
    EXTMODULE_CELL_MAX_MV,
    EXTMODULE_CELL_MAX_NUMBER,
    EXTMODULE_STATUS,
    EXTMODULE_CHARGER_STATUS,
    EXTMODULE_TEMPERATURE_MIN_MDEGC,
    EXTMODULE_TEMPERATURE_MIN_NUMBER,
    EXTMODULE_TEMPERATURE_MAX_MDEGC,
    EXTMODULE_TEMPERATURE_MAX_NUMBER,
    EXTMODULE_SETTING_CHARGE_MIN_MDEGC,
    EXTMODULE_SETTING_DISCHARGE_MIN_MDEGC,
    EXTMODULE_SETTING_MAX_MDEGC,
    EXTMODULE_CELL_MV, /* one cell in each round */
    EXTMODULE_CELL_MDEGC,
    EXTMODULE_CELL_NUMBER,
    EXTMODULE_CELL_COUNT,
    EXTMODULE_ISOLATION_OHM,
    EXTMODULE_FIELD_COUNT,
};

enum extmodule_status {
    EXTMODULE_TOO_HOT = 0x01,
    EXTMODULE_TOO_COLD = 0x02,
    EXTMODULE_OVERVOLTAGE = 0x04,
    EXTMODULE_UNDERVOLTAGE = 0x08,
    EXTMODULE_BMS_LINK_ERROR = 0x10,
    EXTMODULE_CELL_LINK_ERROR = 0x20,
    EXTMODULE_DISCHARGE_ALLOWED = 0x40,
    EXTMODULE_CHARGE_ALLOWED = 0x80,
};

enum extmodule_charger_status {
    EXTMODULE_CHARGING = 0x20,
    EXTMODULE_PLUGGED_IN = 0x40,
};

/* Frame N + `offset`. Values saturate. The original has no mark for an unknown value; packgate sends all ones
 * in an unsigned field and the lowest number in a signed one. */
struct can_msg extmodule_encode(const int32_t values[EXTMODULE_FIELD_COUNT], uint32_t base_id,
                                unsigned offset);

/* Which frame carries a field. */
unsigned extmodule_field_offset(enum extmodule_field field);

/* The field from that frame's bytes, or UNKNOWN. */
int32_t extmodule_decode(enum extmodule_field field, const uint8_t *data, uint8_t length);
