/* What becomes of current limits that a battery has stopped sending, or never gave. To an inverter a missing
 * limit is no limit at all, so none may reach one as unknown. */
#pragma once

#include "daemon/pack/source.h"

/* After every source was read. A pack that has said nothing since `created_ms` is silent too. */
void limits_stop_if_silent(struct source_reading *reading, uint64_t created_ms);

/* After that, for a limit that is missing beside others: 0 if the battery forbids that direction, else the
 * user's fallback, else it stays unknown with the reason "no_reading". */
void limits_fill_missing(struct source_reading *reading);

/* Whether the battery sets limits at all, rather than only measuring. */
bool limits_given(const struct telemetry *values);

/* A reading as it is told to something that obeys it, where a missing current limit is 0. */
int32_t limits_for_inverter(const struct telemetry *values, enum reading_id id);
