/* Feeds recorded module traffic to the cell driver alone, and prints what it made of it. */
#pragma once

#include "firmware/sim/config.h"

/* Returns the exit status. */
int replay_run(struct sim_config *config, const char *pack, const char *path);
