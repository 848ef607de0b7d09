/* A cell's resting (open-circuit) voltage against its state of charge. */
#pragma once

#include "common/settings/settings.h"

#define SOC_FULL_CPCT 10000

/* Level beyond empty and full. */
int32_t ocv_soc_cpct(const struct settings *settings, int32_t cell_mv);
