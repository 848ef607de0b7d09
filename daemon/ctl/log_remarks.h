#pragma once

#include "common/host/can_log.h"

/* Says on standard error what a CAN log held besides frames. False if it held no frame. */
bool log_remarks_print(const char *path, const struct can_log_counts *counts);
