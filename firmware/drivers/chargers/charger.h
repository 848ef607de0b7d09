/* A CAN charger is its frames. When to send them, and what a fault or a silence means, is the same for all.
 */
#pragma once

#include "firmware/drivers/device.h"

#define CHARGER_UNITS_MAX 4

/* For one of the units. Frames round down. */
struct charger_request {
    bool on;
    bool clear_errors; /* for a moment, early in each charge */
    int32_t voltage_mv, current_ma;
    uint32_t lasted_ms; /* since `on` changed */
};

/* What one frame says. */
struct charger_status {
    unsigned unit;
    uint8_t speaks_of, faults;    /* a bit for each kind of frame that can carry a fault */
    int32_t output_mv, output_ma; /* or UNKNOWN */
};

struct charger_protocol {
    uint16_t kbps, period_ms, longest_period_ms;
    uint16_t min_v, max_v;
    uint8_t max_units, frames_per_period, status_frames_per_s;
    void (*claim)(const struct settings *settings, unsigned unit, struct id_range ids[BUS_CLAIM_RANGES]);
    void (*send)(const struct device *device, const struct charger_request *request);
    /* False for any other frame. NULL if the charger's status is not known. */
    bool (*read)(const struct settings *settings, const struct can_msg *msg, struct charger_status *status);
};

extern const struct charger_protocol brusa_charger, volt_charger, eltek_charger, elcon_charger, coda_charger;
extern const struct driver can_charger_driver;

/* NULL for a charger without frames of its own. */
const struct charger_protocol *charger_protocol_of(const struct settings *settings);

/* Millivolts or milliamps, as the tenths that most frames carry. */
static inline uint16_t charger_tenths(int32_t milli)
{
    return (uint16_t)(milli / 100);
}
