/* What the current sensors share. A driver only puts samples: the core raises the fault when they stop. */
#pragma once

#include "firmware/drivers/device.h"

/* For the analogue inputs. Above PIN_MAX_UV the converter may be saturated. */
#define ANALOG_MAX_AGE_MS 100
#define PIN_MAX_UV (ANALOG_FULL_SCALE_UV - 30000)

extern const struct driver cab_driver, ivt_driver, hall_driver, link_divider_driver;

/* Takes the sensor's own reading, and applies the offset, sign and multiplier. */
void current_put(struct device *device, int32_t sensor_ma, uint16_t max_age_ms);
void current_claim(const struct settings *settings, struct bus_claim *claim);

/* An analogue sensor's ranges: 0 is the sensitive one. */
unsigned hall_range_count(const struct settings *settings);
/* UNKNOWN near either rail, where a sensor is dead, unplugged or saturated. */
int32_t hall_pin_uv(const struct settings *settings, unsigned range);
