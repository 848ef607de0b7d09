/* teslaBMSBL. It has no contactor outputs and no current input, so it runs mode evcc alone. */
#include "firmware/boards/teensy.h"
#include "firmware/drivers/auxiliary/auxiliary.h"
#include "firmware/drivers/device.h"
#include "firmware/drivers/displays/displays.h"

static const struct teensy_pins pins = {
    .outputs = { { 2, TEENSY_OPEN_DRAIN },
                 { 22, TEENSY_OPEN_DRAIN },
                 { 23, TEENSY_OPEN_DRAIN },
                 { 9, TEENSY_PWM } },
    .inputs = { { 19, TEENSY_PULLED_DOWN },
                { 20, TEENSY_PULLED_DOWN },
                { 18, TEENSY_PULLED_UP },
                { 16, TEENSY_PULLED_UP },
                { 17, TEENSY_PULLED_UP },
                { 12, TEENSY_PULLED_UP },
                { 14, TEENSY_PULLED_UP },
                { 6, TEENSY_PULLED_UP } },
    .lines = { [LINE_DISPLAY_RESET] = { 15, TEENSY_ACTIVE_LOW },
               [LINE_DISPLAY_DATA] = { 5, TEENSY_ACTIVE_HIGH } },
    .analog = { [ANALOG_SUPPLY] = { 21, TEENSY_ANALOG } },
    .pwm_hz = 488,
};

static const struct wiring evcc = {
    .outputs = { OUTPUT_DCDC, OUTPUT_EVCC_POWER, OUTPUT_EVCC_LOOP, OUTPUT_PUMP },
    .inputs = { INPUT_RUN, INPUT_CHARGING, INPUT_EVSE_DISCONNECTED, INPUT_MODULE_LOOP, INPUT_BATTERY_MONITOR,
                INPUT_WATER1, INPUT_WATER2, INPUT_RESET },
};

static driver_selector *const selectors[] = {
    oled_driver_for, supply_driver_for,       fault_inputs_driver_for,
    evcc_driver_for, no_isolation_driver_for, NULL,
};

const struct board board_teslabmsbl = {
    .name = "teslabmsbl",
    .id = BOARD_TESLABMSBL,
    .can_ports = 1,
    .output_count = 4,
    .input_count = 8,
    .pwm_outputs = 0x08,
    .pulse_input = -1,
    .serial_ports = 1 << SERIAL_CONSOLE | 1 << SERIAL_MODULES,
    .spi_buses = 1 << SPI_DISPLAY,
    .analog_inputs = 1 << ANALOG_SUPPLY,
    /* The LED's pin is the display's clock. */
    .control_lines = 1 << LINE_DISPLAY_RESET | 1 << LINE_DISPLAY_DATA,
    .can_sleep = true,
    .store = TEENSY_STORE,
    .wiring = { [WIRING_EVCC] = &evcc },
    .cells = tesla_only_driver_for,
    .selectors = selectors,
    .pins = &pins,
};
