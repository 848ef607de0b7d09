/* The two high-voltage protocols. */
#pragma once

#include "common/can_msg.h"

/* BYD Battery-Box Premium HVS and HVM: 11-bit, big endian. */
enum byd_id {
    BYD_ID_LIMITS = 0x110,
    BYD_ID_SOC = 0x150,
    BYD_ID_ALARMS = 0x190,
    BYD_ID_MEASUREMENTS = 0x1D0,
    BYD_ID_TEMPERATURES = 0x210,
    BYD_ID_VERSION = 0x250,
    BYD_ID_CONSTANTS = 0x290,
    BYD_ID_MAKER = 0x2D0,
    BYD_ID_PRODUCT = 0x3D0,
    /* From the inverter. */
    BYD_ID_INVERTER_MEASUREMENTS = 0x091,
    BYD_ID_INVERTER_SOC = 0x0D1,
    BYD_ID_INVERTER_TIME = 0x111,
    BYD_ID_INVERTER_HELLO = 0x151,
};

#define BYD_SLOW_PERIOD_MS 10000
#define BYD_MEASUREMENTS_MARK 0x0308 /* bytes 6-7 */
#define BYD_TEXT_PART 7              /* characters after the index byte */
#define BYD_PRODUCT_PARTS 4

/* Pylontech: 29-bit, little endian, polled. The pack's address is added to each of its IDs. */
enum pylon_hv_id {
    PYLON_HV_ID_POLL = 0x4200,
    PYLON_HV_ID_MEASUREMENTS = 0x4210,
    PYLON_HV_ID_LIMITS = 0x4220,
    PYLON_HV_ID_CELLS = 0x4230,
    PYLON_HV_ID_CELL_TEMPERATURES = 0x4240,
    PYLON_HV_ID_STATUS = 0x4250,
    PYLON_HV_ID_MODULES = 0x4260,
    PYLON_HV_ID_MODULE_TEMPERATURES = 0x4270,
    PYLON_HV_ID_PERMISSIONS = 0x4280,
    PYLON_HV_ID_MORE_FAULTS = 0x4290,
    PYLON_HV_ID_DEYE_MAKER = 0x42E0,
    PYLON_HV_ID_DEYE_MAKER_2 = 0x42F0,
    PYLON_HV_ID_VERSIONS = 0x7310,
    PYLON_HV_ID_LAYOUT = 0x7320,
    PYLON_HV_ID_MAKER = 0x7330,
    PYLON_HV_ID_MAKER_2 = 0x7340,
};

#define PYLON_HV_ADDRESS_MASK 0xFu
#define PYLON_HV_POLL_VALUES 0
#define PYLON_HV_POLL_EQUIPMENT 2
#define PYLON_HV_ZERO_CURRENT 30000
#define PYLON_HV_ZERO_DEGC 1000
#define PYLON_HV_FORBIDDEN 0xAA
#define PYLON_HV_STATUS_CHARGE_REQUEST 0x08
