/* The bq76PL536A on a Tesla module board: its registers and what they mean. */
#pragma once

#include "common/settings/settings.h"
#include "firmware/core/measurements.h"

#define TESLA_CELLS 6
#define TESLA_SENSORS 2

enum tesla_register {
    TESLA_DEVICE_STATUS = 0x00,
    TESLA_ALERT_STATUS = 0x20,
    TESLA_FAULT_STATUS = 0x21,
    TESLA_ADC_CONTROL = 0x30,
    TESLA_IO_CONTROL = 0x31,
    TESLA_BLEED_SWITCHES = 0x32,
    TESLA_BLEED_TIME = 0x33,
    TESLA_ADC_CONVERT = 0x34,
    TESLA_UNLOCK = 0x3A,
    TESLA_ADDRESS = 0x3B,
    TESLA_RESET = 0x3C,
    TESLA_OVERVOLTAGE = 0x42,
    TESLA_UNDERVOLTAGE = 0x44
};

#define TESLA_READINGS_SIZE 19 /* from TESLA_DEVICE_STATUS */
#define TESLA_LATCHES_SIZE 4   /* from TESLA_ALERT_STATUS */

#define TESLA_DATA_READY 0x01
#define TESLA_HAS_LATCHES 0x60

#define TESLA_BLEED_TIME_S 30

struct tesla_write {
    uint8_t to_register, value;
};

/* Broadcast in order, these wake and configure the boards. The last few clear their latches. */
#define TESLA_SETUP_STEPS 12
#define TESLA_SETUP_CLEARING 8
struct tesla_write tesla_setup_step(const struct settings *settings, unsigned step);

void tesla_put_readings(struct module *module, const uint8_t *registers, int32_t offset_dc, uint32_t now_ms);
/* True if the chip doubts itself. */
bool tesla_put_latches(struct module *module, const uint8_t *registers);
