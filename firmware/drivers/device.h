/* The one interface of every driver. Adding a device is a file with a struct driver, and a row in its kind's
 * table. */
#pragma once

#include "common/settings/check.h"
#include "firmware/board.h"
#include "firmware/core/decisions.h"

/* A running driver's view of the controller. */
struct device {
    void *state; /* state_size bytes, zero at the start */
    const struct settings *settings;
    const struct board *board;
    struct measurements *measurements;
    const struct decisions *decisions;
    uint32_t now_ms;
    uint8_t can_port;
};

/* Inclusive, with CAN_MSG_EXTENDED where it applies. */
struct id_range {
    uint32_t first, last;
};

#define BUS_CLAIM_RANGES 8

/* What a device needs of a CAN port. It starts as all zeros, which claims nothing. */
struct bus_claim {
    const struct setting *setting; /* named in a refusal; set this to make a claim */
    uint8_t port;
    bool exclusive; /* the far end allows no frames but its own */
    uint16_t kbps;  /* 0: any */
    uint16_t frames_per_s;
    struct id_range ids[BUS_CLAIM_RANGES]; /* both directions; unused ones are zero */
};

/* Every function is optional. None may wait. */
struct driver {
    uint16_t state_size;
    /* Refuses effective settings that the device or board cannot serve. Touches no hardware. */
    struct refusal (*check)(const struct settings *settings, const struct board *board,
                            struct bus_claim *claim);
    /* At power-up, and after any change of a setting that is not SETTING_LIVE. The CAN ports are running. */
    void (*start)(struct device *device);
    /* Each frame on the claimed port whose ID is in the claim. */
    void (*receive)(struct device *device, const struct can_msg *msg);
    /* Every millisecond, for exchanges that cannot wait for the cycle. */
    void (*poll)(struct device *device);
    /* Every cycle, before the core steps: measurements, and measurements_raise(). */
    void (*read)(struct device *device);
    /* Every cycle, after it: acts on the decisions. */
    void (*write)(struct device *device);
};

/* True once in every period, on time in the long run. A zero `last_ms` needs no setting up. */
static inline bool period_due(uint32_t *last_ms, uint32_t now_ms, uint32_t period_ms)
{
    const uint32_t elapsed_ms = now_ms - *last_ms;

    if (elapsed_ms < period_ms)
        return false;
    *last_ms = elapsed_ms < 2 * period_ms ? *last_ms + period_ms : now_ms;
    return true;
}

/* The kinds that every board has, each defined by the table in its folder. */
driver_selector cell_driver_for, tesla_only_driver_for, thermistor_driver_for;
driver_selector current_driver_for, link_voltage_driver_for;
driver_selector charger_driver_for, pilot_driver_for;
driver_selector inverter_driver_for, extended_frames_driver_for;
