/*
 * The modules on a CAN bus. Their addresses are fixed, and salvaged packs have gaps, so the roster starts
 * with the family's first few and lets a module that speaks take the place of one that never has. Modules are
 * numbered in address order.
 */
#pragma once

#include "firmware/drivers/cells/channels.h"

#define ROSTER_ADDRESSES 16

struct can_family {
    uint16_t addresses;       /* bit n: address n can exist */
    uint16_t usual_addresses; /* a car's pack has these */
    uint16_t short_addresses; /* and these of them have short_cells */
    uint8_t cells, short_cells;
    uint8_t sensors, short_sensors; /* masks of inputs */
    uint16_t period_ms, period_min_ms;
    bool own_period; /* reports come every period_ms, however often it is polled */
    uint16_t sensor_timeout_ms;
    uint16_t kbps;
    uint8_t frames_per_period; /* for each module */
    struct id_range ids[5];
};

struct roster {
    const struct can_family *family;
    struct sighting duplicate, extra, damaged;
    uint32_t window_ms;
    bool has_short;                    /* the pack has fewer cells than the members usually do */
    uint16_t members, heard;           /* bit n: address n */
    uint8_t counted[ROSTER_ADDRESSES]; /* in this window: a member's reports, or a stranger's frames */
    struct channel_map maps[ROSTER_ADDRESSES];
};

struct refusal roster_check(const struct can_family *family, const struct settings *settings,
                            const struct board *board, struct bus_claim *claim);

/* The rest take a device whose state starts with a struct roster. */
void roster_start(struct device *device, const struct can_family *family);
void roster_read(struct device *device);
/* Call first for each frame of a module. `report` marks the one that it sends once a period. False: drop it.
 */
bool roster_hear(struct device *device, unsigned address, bool report);

uint32_t roster_poll_period_ms(const struct device *device);
bool roster_has(const struct device *device, unsigned address);
unsigned roster_index(const struct device *device, unsigned address);
struct module *roster_module(struct device *device, unsigned address);

void roster_put_cell(struct device *device, unsigned address, unsigned channel, int32_t cell_mv);
void roster_put_sensor(struct device *device, unsigned address, unsigned input, int32_t temperature_dc);
void roster_put_bleeding(struct device *device, unsigned address, unsigned channels);
/* The channels that the core wants bled; 0 for a stranger. */
uint16_t roster_bleed_wanted(const struct device *device, unsigned address);
