/* Presents a pack to an inverter: a report and the time in, frames out. */
#pragma once

#include <stddef.h>

#include "common/can_msg.h"
#include "common/pack_report.h"

/* A longer set continues in the next step, so that it never fills a transmit queue. */
#define SENDER_STEP_FRAMES 6
#define SENDER_SILENCE_MS 60000

/* The range in which a Sunny Island takes a charge voltage. It keeps its old one for any other. */
#define SMA_VOLTAGE_MIN_MV 41000
#define SMA_VOLTAGE_MAX_MV 63000
/* The most that Pylontech's signed 0x356 can carry. */
#define PYLONTECH_VOLTAGE_MAX_MV 327670

struct sender_protocol;

extern const struct sender_protocol victron_protocol, sma_protocol, pylontech_protocol, byd_protocol,
    pylon_hv_protocol;

struct sender_options {
    const struct sender_protocol *protocol;
    int32_t nominal_mv; /* of the pack */
    uint8_t cells_per_module;
    bool force_soc; /* 0 % while only charging is allowed, 100 % while only discharging is */
    struct {
        uint8_t address;
        bool big_endian, no_current_offset, positive_discharge_limit;
    } pylon_hv;
};

#define SENDER_PERIODS 3

/* Zeros, with the options filled in, is a sender that has not yet started. */
struct sender {
    struct sender_options options;
    uint32_t pending; /* bit n: the protocol's nth frame is to be sent */
    uint32_t period_ms[SENDER_PERIODS];
    uint32_t heard_ms;
    bool started, heard, silent;
    /* What the inverter was last told. */
    int32_t charge_ma, discharge_ma;
    uint32_t alarms, warnings;
};

/* Takes any frame, and ignores those that are not the inverter's. */
void sender_receive(struct sender *sender, const struct can_msg *msg, uint32_t now_ms);

/* Call it every 100 ms or sooner. Returns the number of frames. A changed alarm, and a limit that stops,
 * restarts or halves, do not wait for their period. Afterwards `silent` tells whether an inverter that spoke
 * has stopped. */
size_t sender_step(struct sender *sender, const struct pack_report *report, uint32_t now_ms,
                   struct can_msg frames[SENDER_STEP_FRAMES]);
