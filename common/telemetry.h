/* What a receiver knows about a pack at one moment, whichever protocol told it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/number.h"

#define TELEMETRY_NEVER UINT64_MAX
#define TELEMETRY_TEXT_SIZE 32

/* The name ends in the stored unit. Each has a row in daemon/pack/readings.c. The order is no promise. */
enum reading_id {
    READING_VOLTAGE_MV,
    READING_CURRENT_MA, /* charging is positive */
    READING_POWER_W,
    READING_TEMPERATURE_MDEGC,
    READING_SOC_MPERCENT,
    READING_SOH_MPERCENT,
    READING_CHARGE_VOLTAGE_LIMIT_MV,
    READING_CHARGE_CURRENT_LIMIT_MA,
    READING_DISCHARGE_CURRENT_LIMIT_MA,
    READING_DISCHARGE_VOLTAGE_LIMIT_MV,
    READING_CHARGE_ALLOWED,
    READING_DISCHARGE_ALLOWED,
    READING_CHARGE_REQUESTED,
    READING_CELL_MIN_MV,
    READING_CELL_MAX_MV,
    READING_CELL_SPREAD_MV,
    READING_CELL_TEMPERATURE_MIN_MDEGC,
    READING_CELL_TEMPERATURE_MAX_MDEGC,
    READING_CELL_COUNT,
    READING_BALANCING,
    READING_CAPACITY_MAH,
    READING_REMAINING_MAH,
    READING_CONSUMED_MAH,
    READING_CAPACITY_WH,
    READING_REMAINING_WH,
    READING_TIME_TO_GO_S,
    READING_CHARGED_WH,
    READING_DISCHARGED_WH,
    READING_CHARGED_TODAY_WH,
    READING_DISCHARGED_TODAY_WH,
    READING_CYCLES,
    READING_MODULES_ONLINE,
    READING_MODULES_OFFLINE,
    READING_MODULES_BLOCKING_CHARGE,
    READING_MODULES_BLOCKING_DISCHARGE,
    READING_ISOLATION_OHM,
    READING_GATEWAY_INPUTS,
    READING_GATEWAY_OUTPUTS,
    READING_CONTACTOR_NEGATIVE,
    READING_CONTACTOR_PRECHARGE,
    READING_CONTACTOR_POSITIVE,
    READING_LINK_VOLTAGE_MV,
    READING_SUPPLY_VOLTAGE_MV,
    READING_SOC_UNCERTAINTY_MPERCENT,
    READING_SOC_FROM_VOLTAGE,
    READING_WEAKEST_CELL_UOHM,
    READING_WILD_SAMPLES,
    READING_BOOT_COUNT,
    /* Numbers go above this line and texts below it. */
    READING_DIALECT,
    READING_MANUFACTURER,
    READING_PRODUCT,
    READING_SERIAL,
    READING_FIRMWARE_VERSION,
    READING_CELL_MIN_ID,
    READING_CELL_MAX_ID,
    READING_CELL_TEMPERATURE_MIN_ID,
    READING_CELL_TEMPERATURE_MAX_ID,
    READING_STATE,
    READING_CHARGE_PHASE,
    READING_CHARGE_LIMIT_REASON,
    READING_DISCHARGE_LIMIT_REASON,
    READING_WEAKEST_CELL_ID,
    READING_RESET_CAUSE,
    READING_COUNT,
};

#define READING_FIRST_TEXT READING_DIALECT

/* The first thirteen are in the order of 0x35A. Each has a row in daemon/pack/readings.c. */
enum bms_alarm {
    BMS_ALARM_GENERAL,
    BMS_ALARM_HIGH_VOLTAGE,
    BMS_ALARM_LOW_VOLTAGE,
    BMS_ALARM_HIGH_TEMPERATURE,
    BMS_ALARM_LOW_TEMPERATURE,
    BMS_ALARM_HIGH_CHARGE_TEMPERATURE,
    BMS_ALARM_LOW_CHARGE_TEMPERATURE,
    BMS_ALARM_HIGH_DISCHARGE_CURRENT,
    BMS_ALARM_HIGH_CHARGE_CURRENT,
    BMS_ALARM_CONTACTOR,
    BMS_ALARM_SHORT_CIRCUIT,
    BMS_ALARM_INTERNAL_FAILURE,
    BMS_ALARM_CELL_IMBALANCE,
    BMS_ALARM_HIGH_CELL_VOLTAGE,
    BMS_ALARM_LOW_CELL_VOLTAGE,
    BMS_ALARM_COMMUNICATION_LOST, /* raised by the receiver: the pack, or its limits, fell silent */
    BMS_ALARM_COUNT,
};

#define BMS_ALARM_BIT(alarm) (UINT32_C(1) << (alarm))

struct telemetry {
    int32_t number[READING_FIRST_TEXT]; /* UNKNOWN if absent or too old */
    char text[READING_COUNT - READING_FIRST_TEXT]
             [TELEMETRY_TEXT_SIZE];   /* printable ASCII; empty if unknown */
    uint64_t taken_ms[READING_COUNT]; /* when each known reading arrived */
    uint32_t alarms, warnings;        /* masks of BMS_ALARM_BIT() */
    uint32_t alarms_reported;         /* those that the pack can tell of at all, active or not */
    bool online;
    uint64_t heard_ms; /* the pack's latest frame, or TELEMETRY_NEVER */
    /* Limits that came once and are now too old. taken_ms is TELEMETRY_NEVER if there are none. */
    struct {
        uint64_t taken_ms;
        int32_t charge_voltage_mv;
    } expired_limits;
};

enum frame_news {
    FRAME_NEWS_NONE, /* not a frame of this protocol */
    FRAME_NEWS_VALUES,
    FRAME_NEWS_URGENT, /* an alarm or a permission may have changed */
};

/* Judges the age of frames, and finds on the way when the next judgement will change. */
struct freshness {
    uint64_t now_ms;
    uint32_t timeout_ms;     /* 0: nothing expires */
    uint64_t next_expiry_ms; /* start it at TELEMETRY_NEVER */
};

/* Whether something from `taken_ms` still holds, if it may be `extra_ms` older than the time-out. */
bool freshness_holds(struct freshness *freshness, uint64_t taken_ms, uint32_t extra_ms);

void telemetry_clear(struct telemetry *telemetry);

/* Notes a sign of life, and returns whether it is recent enough to make the pack online. */
bool telemetry_heard(struct telemetry *telemetry, struct freshness *freshness, uint64_t heard_ms);

void telemetry_limits_expired(struct telemetry *telemetry, int32_t charge_voltage_mv, uint64_t taken_ms);

/* A permission flag. Of several, any refusal wins. */
void telemetry_permit(struct telemetry *telemetry, enum reading_id id, bool allowed, uint64_t taken_ms);

/* Adds what a word of flags says. Bit n means alarm `meanings[n]`, and any bit past `count`
 * BMS_ALARM_GENERAL. */
void telemetry_add_flags(struct telemetry *telemetry, const uint8_t *meanings, size_t count, uint32_t alarms,
                         uint32_t warnings);

/* Sets a text to "12", or with a separator other than NUL to "12.3". */
void telemetry_set_numbered(struct telemetry *telemetry, enum reading_id id, uint16_t first, char separator,
                            uint16_t second, uint64_t taken_ms);

/* Setting UNKNOWN, or an empty text, leaves what another frame gave. */
void telemetry_set(struct telemetry *telemetry, enum reading_id id, int32_t value, uint64_t taken_ms);

/* Keeps the bytes up to the first unprintable one, without blanks at either end. */
void telemetry_set_text(struct telemetry *telemetry, enum reading_id id, const void *bytes, size_t count,
                        uint64_t taken_ms);

static inline bool printable(uint8_t byte)
{
    return byte >= ' ' && byte <= '~';
}

static inline const char *telemetry_text(const struct telemetry *telemetry, enum reading_id id)
{
    return telemetry->text[id - READING_FIRST_TEXT];
}

static inline bool telemetry_known(const struct telemetry *telemetry, enum reading_id id)
{
    return id < READING_FIRST_TEXT ? known(telemetry->number[id]) : telemetry_text(telemetry, id)[0] != '\0';
}
