/* What is known about one pack: frames and the time in, values out. No I/O and no clock.
 *
 * Receiving only stores a frame. Reading decodes, so read once for each round of publishing and give every
 * output the same result. Times are milliseconds on any clock that never goes back. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/can_msg.h"
#include "common/gateway/frames.h"
#include "common/inverter/dialect.h"
#include "common/telemetry.h"
#include "daemon/pack/controller_view.h"

#define PACK_TIMEOUT_DEFAULT_MS 5000
#define PACK_VOLTAGE_LIMIT_HOLD_MS 10000
#define PACK_MODULES_MAX 255
#define PACK_FILTERS_MAX 64

/* Zeros are the defaults, apart from the time-out. */
struct pack_options {
    uint32_t timeout_ms; /* 0: nothing expires, as for a log */
    struct dialect_options inverter;
    enum gateway_layout gateway_layout;
    bool gateway_half_scale;    /* cell and module voltages count half as much per bit */
    uint8_t cells_per_module;   /* 0: up to the last slot that is not zero */
    uint8_t strings;            /* in parallel behind a gateway, for the pack voltage; 0 counts as 1 */
    uint32_t extmodule_base_id; /* with CAN_MSG_EXTENDED if 29-bit; 0: there is no Extended Module */
    int32_t fallback_ma[2];     /* charge, then discharge: for a limit that the battery leaves out; 0: none */
};

/* When a pack falls silent, `online` is false, BMS_ALARM_COMMUNICATION_LOST is raised, both current limits
 * are 0 and every other number is UNKNOWN, except that the charge voltage limit holds for
 * PACK_VOLTAGE_LIMIT_HOLD_MS more, so that an inverter acts on the zero limits before it lets go of the BMS.
 */
struct pack_snapshot {
    struct telemetry values;
    struct controller_view controller;
    uint64_t now_ms;
    uint64_t heard_ms;       /* the latest frame from the pack, or TELEMETRY_NEVER */
    uint64_t next_expiry_ms; /* with no more frames, the state or a module changes then; or TELEMETRY_NEVER */
    const char *advice; /* a constant sentence for the log if the data suggests a wrong setting, or NULL */
};

/* In port and address order. A module that fell silent or is not running stays, with its values UNKNOWN. JSON
 * and people count ports and modules from 1. */
struct pack_modules {
    size_t count;
    struct gateway_module module[PACK_MODULES_MAX];
    struct cell_resistances resistances;
};

/* The latest header from one port of a gateway, for checking what it made of a command. */
struct pack_port {
    enum gateway_status status;
    uint8_t module_count;
    uint64_t heard_ms;
};

/* As struct can_filter. Remote frames never match. */
struct pack_filter {
    uint32_t id, mask;
};

enum pack_news {
    PACK_NEWS_NONE,   /* not this pack's frame */
    PACK_NEWS_VALUES, /* publish at the usual pace */
    PACK_NEWS_URGENT, /* an alarm or a permission may have changed, or the pack is back: read now and compare
                       */
};

struct pack_model;

/* NULL without memory. */
struct pack_model *pack_model_new(const struct pack_options *options, uint64_t now_ms);
void pack_model_free(struct pack_model *model);

/* Keeps what was received, as far as the new options leave its meaning alone. */
void pack_model_set_options(struct pack_model *model, const struct pack_options *options);

enum pack_news pack_model_receive(struct pack_model *model, const struct can_msg *msg, uint64_t now_ms);

/* `modules` may be NULL. */
void pack_model_read(const struct pack_model *model, uint64_t now_ms, struct pack_snapshot *state,
                     struct pack_modules *modules);

/* `port` counts from 0. False if no header ever came from it. */
bool pack_model_port(const struct pack_model *model, unsigned port, struct pack_port *ret_port);

/* The frames that the model wants. Returns the number of filters. */
size_t pack_filters(const struct pack_options *options, struct pack_filter filters[PACK_FILTERS_MAX]);

/* Whether the difference cannot wait for the usual pace: availability, an alarm, a warning or a permission.
 */
bool pack_state_urgent(const struct pack_snapshot *published, const struct pack_snapshot *state);
