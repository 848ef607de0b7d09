/* Modes ev and ess: joins the demand, the contactors and the limits into a state and its outputs. */
#pragma once

#include "firmware/core/core.h"

/* Sets the state, the limits and their allowance, `connected`, and the contactor, enable and trip outputs. */
void connection_step(struct core *core, const struct cycle *cycle, const struct verdict *verdict, bool reset,
                     struct decisions *decisions);
