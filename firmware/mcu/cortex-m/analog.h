/* The latest conversion of each analogue input, which hal_analog_uv() gives out while it is fresh. */
#pragma once

#include "firmware/hal.h"

/* `started_ms` is when the conversion began, since its result may have waited long to be collected. */
void analog_put(enum analog_input input, int32_t pin_uv, uint32_t started_ms);
/* The board's next input, in a ring. It must have one. */
enum analog_input analog_after(enum analog_input input);
