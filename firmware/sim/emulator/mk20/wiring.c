#include "firmware/sim/emulator/mk20/wiring.h"

static const struct wire simpbms_v2[] = {
    { WIRE_OUTPUT, 0, PIN(C, 6), 0, "OUT1" },
    { WIRE_OUTPUT, 1, PIN(C, 7), 0, "OUT2" },
    { WIRE_OUTPUT, 2, PIN(D, 5), 0, "OUT3" },
    { WIRE_OUTPUT, 3, PIN(D, 6), 0, "OUT4" },
    { WIRE_OUTPUT, 4, PIN(C, 1), 0, "OUT5" },
    { WIRE_OUTPUT, 5, PIN(C, 2), 0, "OUT6" },
    { WIRE_OUTPUT, 6, PIN(D, 7), 0, "OUT7" },
    { WIRE_OUTPUT, 7, PIN(D, 4), 0, "OUT8" },
    { WIRE_INPUT, 0, PIN(B, 1), 0, "IN1" },
    { WIRE_INPUT, 1, PIN(B, 0), 0, "IN2" },
    { WIRE_INPUT, 2, PIN(B, 3), 0, "IN3" },
    { WIRE_INPUT, 3, PIN(B, 2), WIRE_PULSE, "IN4" },
    { WIRE_LINE, LINE_LED, PIN(C, 5), 0, "the LED" },
    { WIRE_ANALOG, ANALOG_CURRENT_HIGH, PIN(D, 1), 0, "the high current range" },
    { WIRE_ANALOG, ANALOG_CURRENT_LOW, PIN(C, 0), 0, "the low current range" },
    { WIRE_SERIAL_RX, SERIAL_MODULES, PIN(D, 2), 0, "the modules' RX" },
    { WIRE_SERIAL_TX, SERIAL_MODULES, PIN(D, 3), 0, "the modules' TX" },
    { WIRE_SERIAL_RX, SERIAL_DISPLAY, PIN(C, 3), 0, "the display's RX" },
    { WIRE_SERIAL_TX, SERIAL_DISPLAY, PIN(C, 4), 0, "the display's TX" },
    { WIRE_CAN, 0, PIN(A, 12), 0, "CAN TX" },
    { WIRE_CAN, 0, PIN(A, 13), 0, "CAN RX" },
    { 0 },
};

static const struct wire teslabmsbl[] = {
    { WIRE_OUTPUT, 0, PIN(D, 0), WIRE_ACTIVE_LOW | WIRE_OPEN_DRAIN, "the DC-DC relay" },
    { WIRE_OUTPUT, 1, PIN(C, 1), WIRE_ACTIVE_LOW | WIRE_OPEN_DRAIN, "the EVCC's power" },
    { WIRE_OUTPUT, 2, PIN(C, 2), WIRE_ACTIVE_LOW | WIRE_OPEN_DRAIN, "the EVCC's fault loop" },
    { WIRE_OUTPUT, 3, PIN(C, 3), 0, "the pump" },
    { WIRE_INPUT, 0, PIN(B, 2), 0, "run" },
    { WIRE_INPUT, 1, PIN(D, 5), 0, "charging" },
    { WIRE_INPUT, 2, PIN(B, 3), WIRE_ACTIVE_LOW | WIRE_SWITCH, "EVSE disconnected" },
    { WIRE_INPUT, 3, PIN(B, 0), WIRE_ACTIVE_LOW | WIRE_SWITCH, "the modules' fault loop" },
    { WIRE_INPUT, 4, PIN(B, 1), WIRE_ACTIVE_LOW | WIRE_SWITCH, "the battery monitor" },
    { WIRE_INPUT, 5, PIN(C, 7), WIRE_ACTIVE_LOW | WIRE_SWITCH, "water sensor 1" },
    { WIRE_INPUT, 6, PIN(D, 1), WIRE_ACTIVE_LOW | WIRE_SWITCH, "water sensor 2" },
    { WIRE_INPUT, 7, PIN(D, 4), WIRE_ACTIVE_LOW | WIRE_SWITCH, "the reset button" },
    { WIRE_LINE, LINE_DISPLAY_RESET, PIN(C, 0), WIRE_ACTIVE_LOW, "the display's reset" },
    { WIRE_LINE, LINE_DISPLAY_DATA, PIN(D, 7), 0, "the display's D/C" },
    { WIRE_ANALOG, ANALOG_SUPPLY, PIN(D, 6), 0, "the 12 V sense" },
    { WIRE_SERIAL_RX, SERIAL_MODULES, PIN(D, 2), 0, "the modules' RX" },
    { WIRE_SERIAL_TX, SERIAL_MODULES, PIN(D, 3), 0, "the modules' TX" },
    { WIRE_CAN, 0, PIN(A, 12), 0, "CAN TX" },
    { WIRE_CAN, 0, PIN(A, 13), 0, "CAN RX" },
    { WIRE_SPI_SELECT, SPI_DISPLAY, PIN(C, 4), WIRE_ACTIVE_LOW, "the display's chip select" },
    { WIRE_SPI, SPI_DISPLAY, PIN(C, 5), 0, "the display's clock" },
    { WIRE_SPI, SPI_DISPLAY, PIN(C, 6), 0, "the display's data" },
    { 0 },
};

const struct wire *mk20_wiring(enum board_id board)
{
    if (board == BOARD_SIMPBMS_V2)
        return simpbms_v2;
    return board == BOARD_TESLABMSBL ? teslabmsbl : NULL;
}
