#pragma once

#include "firmware/sim/emulator/wire.h"

/* NULL for a board that carries another chip. */
const struct wire *mk20_wiring(enum board_id board);
