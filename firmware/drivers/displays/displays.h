#pragma once

#include "firmware/board.h"

driver_selector nextion_driver_for, oled_driver_for;
