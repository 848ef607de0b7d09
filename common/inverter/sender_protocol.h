/* What each protocol gives the sender, and the arithmetic that they share. */
#pragma once

#include "common/inverter/sender.h"
#include "common/telemetry.h"

#define ALARM(name) BMS_ALARM_BIT(BMS_ALARM_##name)

/* When a frame is sent: in one of the protocol's periods, or when the inverter asks. */
enum frame_group {
    GROUP_FAST, /* also when something cannot wait */
    GROUP_SLOW,
    GROUP_RARE,
    GROUP_IDENTITY, /* also once at the start, unless the protocol is polled */
};

#define GROUP_BIT(group) (1u << (group))
#define NOT_FROM_INVERTER (-1)

struct sender_frame {
    uint16_t id;
    uint8_t group;
    uint8_t part; /* which of several frames of one kind */
};

struct sender_protocol {
    const struct sender_frame *frames; /* in the order of sending, the limits early */
    uint8_t frame_count;
    bool waits_for_inverter;
    bool polled;
    uint16_t period_ms[SENDER_PERIODS];
    uint16_t least_gap_ms; /* between two sets of GROUP_FAST */
    /* NOT_FROM_INVERTER, or the GROUP_BIT() of each group that the frame asks for. */
    int (*request)(const struct can_msg *msg);
    /* `msg` has the ID and eight zeros. False holds the frame back until what it needs is known. */
    bool (*encode)(const struct sender_options *options, const struct pack_report *report, unsigned part,
                   struct can_msg *msg);
};

/* To the nearest step, saturated. */
int32_t wire_steps(int32_t value, int32_t step, int32_t low, int32_t high, int32_t if_unknown);

/* In 0.1 A, rounded down, but never down to 0: inverters treat that as a fault. */
uint16_t wire_current_limit(int32_t limit_ma, int32_t high);

/* In 0.1 V, rounded down, or UNKNOWN. Never 0, which orders an inverter to empty the pack. */
int32_t wire_charge_voltage(const struct pack_report *report);

/* In 0.1 V, rounded up, or 0 if there is none. */
int32_t wire_discharge_voltage(const struct pack_report *report);

/* In 0.01 %, or UNKNOWN. */
int32_t wire_soc(const struct sender_options *options, const struct pack_report *report);

/* Bit n of the result is set if any of the conditions in `meanings[n]`, as BMS_ALARM_BIT(), is. */
uint32_t wire_flags(uint32_t conditions, const uint16_t *meanings, size_t count);
