/* A node that does what the daemon would: it hears packgate's frames, changes settings and resets faults. */
#pragma once

#include "common/pack_report.h"
#include "firmware/sim/model.h"

extern const struct model_type remote_model;

/* What the frames have told; NULL until they have told the state. */
const struct pack_report *remote_report(const struct model *remote);
