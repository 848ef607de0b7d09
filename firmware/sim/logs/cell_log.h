/* Feeds one cell's recorded voltage, current and temperature to the firmware's estimator. */
#pragma once

#include <stdint.h>

/* `initial_cpct` may be UNKNOWN. Prints a row for each row, or the reason, and returns the exit status. */
int cell_log_run(const char *config_path, const char *pack, const char *path, int32_t initial_cpct);
