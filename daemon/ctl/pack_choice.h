/* For commands that work from the ini file, without the daemon. */
#pragma once

#include "daemon/config/config.h"

/* The pack called `name`, or the only one if that is NULL. A bank is no pack. False after printing why not,
 * with `how` to name one. */
bool pack_choose(const char *config_path, const char *name, const char *how, struct pack_config *ret_pack);
