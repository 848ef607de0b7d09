/* What the charging station and its cable allow, by SAE J1772 and IEC 61851-1. Both give mains milliamps. */
#pragma once

#include "common/settings/settings.h"
#include "firmware/hal.h"

int32_t pilot_mains_ma(struct pulse pulse, int32_t delay_us);
/* `inlet` is the proximity setting. The pin has 330 ohm to the converter's full scale. */
int32_t proximity_mains_ma(int32_t inlet, int32_t pin_uv);
