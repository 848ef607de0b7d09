/* What is on a bus, judged from the frames that it carries. No I/O and no clock. */
#pragma once

#include <cjson/cJSON.h>

#include "common/can_msg.h"

struct survey;

/* NULL without memory. */
struct survey *survey_new(void);
void survey_free(struct survey *survey);

void survey_add(struct survey *survey, const struct can_msg *msg, uint64_t now_ms);

/* { frames, devices: [{ kind, name, count, text }], unknown_ids: [...] }. `kind` is controller, gateway,
 * battery, inverter, or the setting that takes `name`: modules, current_sensor or charger. Call it once. */
cJSON *survey_conclude(struct survey *survey);
