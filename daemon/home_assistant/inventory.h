/* What a battery has that deserves an entity. Plain data, so that memcmp() tells of a change. */
#pragma once

#include <cjson/cJSON.h>

#include "daemon/service/battery.h"

struct inventory {
    bool readings[READING_COUNT];
    uint32_t alarms;
    bool faults, controls;
    char label[CONFIG_LABEL_SIZE];
    char dialect[TELEMETRY_TEXT_SIZE], manufacturer[TELEMETRY_TEXT_SIZE], product[TELEMETRY_TEXT_SIZE];
    char serial[TELEMETRY_TEXT_SIZE], firmware[TELEMETRY_TEXT_SIZE];
    uint32_t module_count;
    struct inventory_module {
        uint8_t port, index; /* from 1 */
        uint8_t cells, temperatures;
    } modules[CONTROLLER_MODULES_MAX];
};

/* Adds what the battery shows now. Only once it has `settled`, so that all it has was heard, are things taken
 * out: modules that it no longer lists, and the readings of another kind of battery. */
void inventory_update(struct inventory *inventory, const struct battery *battery, bool settled);

/* By name, since the order of readings may change from release to release. */
void inventory_write(const struct inventory *inventory, cJSON *json);
void inventory_read(const cJSON *json, struct inventory *ret_inventory);
