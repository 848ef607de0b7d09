/* The status page and the metrics, as an output. */
#pragma once

#include "daemon/service/output.h"

struct history;

extern const struct output web_output;

/* NULL if the output is not attached to this battery. */
const struct history *web_history_of(const struct battery *battery);
