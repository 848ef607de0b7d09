#pragma once

#include "firmware/board.h"

driver_selector supply_driver_for, evcc_driver_for, fault_inputs_driver_for;
/* A board lists the first if it has the measuring circuit's pins, and else the second, which refuses. */
driver_selector isolation_driver_for, no_isolation_driver_for;
