/* The published forms of a pack. Each returns NULL without memory; the caller deletes the result. */
#pragma once

#include <cjson/cJSON.h>

#include "daemon/pack/model.h"

/* An object: `online`, every row of the readings table, `alarms` and `warnings`. */
cJSON *pack_state_json(const struct pack_snapshot *state);

/* A list of { port, index, voltage_v, cells_mv, temperatures_c, ... }. */
cJSON *pack_modules_json(const struct pack_modules *modules);
