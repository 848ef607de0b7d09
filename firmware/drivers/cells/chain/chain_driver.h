#pragma once

#include "firmware/drivers/device.h"

/* Taycan, Kona and e-208 modules. Only a board with the chains' SPI buses lists this. */
driver_selector chain_driver_for;
