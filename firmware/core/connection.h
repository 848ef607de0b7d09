/* Modes ev and ess: joins the demand, the contactors and the limits into a state and its outputs. */
#pragma once

#include "firmware/core/core.h"
#include "firmware/core/hazards.h"

/* Sets the state, the current limits, `connected`, and the contactor, enable and trip outputs. */
void connection_step(struct core *core, const struct cycle *cycle, const struct verdict *verdict, bool reset,
                     struct decisions *decisions);

/* What the charger and the load can be held to, by the last decisions. */
struct allowance connection_allowance(const struct core *core, const struct settings *settings,
                                      const struct decisions *last);
