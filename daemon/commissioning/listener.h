/* Listens to a bus for a while, beside the daemon or without it. It sends nothing and leaves the link as it
 * is. */
#pragma once

#include <cjson/cJSON.h>
#include <stdint.h>

/* As survey_conclude(), with "bus" as bus_health_json(). It ends early if the bus cannot be opened. NULL
 * without memory. */
cJSON *survey_bus(const char *interface, uint32_t duration_ms);
