/* The low-voltage family: 11-bit, little endian, sent unasked about once a second. */
#pragma once

enum lv_id {
    LV_ID_KEEP_ALIVE = 0x305, /* from the inverter */
    LV_ID_LIMITS = 0x351,
    LV_ID_MAKER_SPECIFIC = 0x354, /* LG, and Discover's capacities */
    LV_ID_SOC = 0x355,
    LV_ID_MEASUREMENTS = 0x356,
    LV_ID_FLAGS = 0x359,
    LV_ID_ALARMS = 0x35A,
    LV_ID_PERMISSIONS = 0x35C,
    LV_ID_MAKER = 0x35E,
    LV_ID_MODEL = 0x35F,
    LV_ID_CHARGE_REQUEST = 0x360,
    LV_ID_DEYE_CELLS = 0x361,
    LV_ID_DEYE_MODULES = 0x364,
    LV_ID_NAME = 0x370,
    LV_ID_NAME_2 = 0x371,
    LV_ID_MODULES = 0x372,
    LV_ID_CELLS = 0x373,
    LV_ID_CELL_LABELS = 0x374, /* four frames, in the order of 0x373's fields */
    LV_ID_ENERGY = 0x378,
    LV_ID_CAPACITY = 0x379,
    LV_ID_SERIAL = 0x380,
    LV_ID_SERIAL_2 = 0x381,
    LV_ID_FAMILY = 0x382,
};

#define LV_ID_FIRST LV_ID_LIMITS
#define LV_ID_LAST LV_ID_FAMILY

/* 0x35A has two bits for each of its conditions. */
#define LV_ALARM_CONDITIONS 13
#define LV_ALARM_ACTIVE 1u
#define LV_ALARM_FINE 2u

/* 0x35C, byte 0. */
#define LV_PERMIT_CHARGE 0x80
#define LV_PERMIT_DISCHARGE 0x40
#define LV_FORCE_CHARGE_1 0x20
#define LV_FORCE_CHARGE_2 0x10

#define LV_ZERO_DEGC_K 273
