/* What is published about remote commands. */
#pragma once

#include "daemon/pack/model.h"
#include "daemon/remote/remote.h"

/* `outcome` is "done", "restored" or "expired". `state` tells what the controller made of it. */
void results_add_outcome(struct battery *battery, const struct command *command, const char *outcome,
                         const struct pack_snapshot *state);
void results_add_error(struct battery *battery, const struct command *command, const char *error,
                       const char *detail);
void results_drop_oldest(struct remote *remote);

/* The requests that the controller says that it holds. With no battery, all are unknown. */
cJSON *results_in_force_json(const struct battery *battery, uint64_t now_ms);
