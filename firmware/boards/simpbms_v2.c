/* SimpBMS V2. The wiring is what its firmware does, which its manual has differently for OUT5 and OUT6. */
#include "firmware/boards/teensy.h"
#include "firmware/drivers/auxiliary/auxiliary.h"
#include "firmware/drivers/device.h"
#include "firmware/drivers/displays/displays.h"

static const struct teensy_pins pins = {
    .outputs = { { 11, TEENSY_ACTIVE_HIGH },
                 { 12, TEENSY_ACTIVE_HIGH },
                 { 20, TEENSY_ACTIVE_HIGH },
                 { 21, TEENSY_ACTIVE_HIGH },
                 { 22, TEENSY_PWM },
                 { 23, TEENSY_PWM },
                 { 5, TEENSY_PWM },
                 { 6, TEENSY_PWM } },
    .inputs = { { 17, TEENSY_ACTIVE_HIGH },
                { 16, TEENSY_ACTIVE_HIGH },
                { 18, TEENSY_ACTIVE_HIGH },
                { 19, TEENSY_ACTIVE_HIGH } },
    .lines = { [LINE_LED] = { 13, TEENSY_ACTIVE_HIGH } },
    .analog = { [ANALOG_CURRENT_LOW] = { 15, TEENSY_ANALOG }, [ANALOG_CURRENT_HIGH] = { 14, TEENSY_ANALOG } },
    .pwm_hz = 18000,
};

static const struct wiring ev = {
    .outputs = { OUTPUT_POSITIVE, OUTPUT_PRECHARGE, OUTPUT_CHARGE_ENABLE, OUTPUT_NEGATIVE, OUTPUT_POSITIVE,
                 OUTPUT_NEGATIVE, OUTPUT_NONE, OUTPUT_SOC_GAUGE },
    .inputs = { INPUT_KEY, INPUT_ALTERNATE_CURRENT, INPUT_AC_PRESENT, INPUT_PILOT },
};

static const struct wiring ess = {
    .outputs = { OUTPUT_DISCHARGE_ENABLE, OUTPUT_POSITIVE, OUTPUT_CHARGE_ENABLE, OUTPUT_PRECHARGE,
                 OUTPUT_NONE, OUTPUT_POSITIVE, OUTPUT_NEGATIVE, OUTPUT_SOC_GAUGE },
    .inputs = { INPUT_STORAGE, INPUT_ENABLE, INPUT_NONE, INPUT_PILOT },
};

static const struct wiring ess_shunt_trip = {
    .outputs = { OUTPUT_DISCHARGE_ENABLE, OUTPUT_TRIP, OUTPUT_CHARGE_ENABLE, OUTPUT_NONE, OUTPUT_NONE,
                 OUTPUT_NONE, OUTPUT_NEGATIVE, OUTPUT_SOC_GAUGE },
    .inputs = { INPUT_STORAGE, INPUT_ENABLE, INPUT_NONE, INPUT_PILOT },
};

static driver_selector *const selectors[] = {
    nextion_driver_for,
    fault_inputs_driver_for,
    no_isolation_driver_for,
    NULL,
};

const struct board board_simpbms_v2 = {
    .name = "simpbms-v2",
    .id = BOARD_SIMPBMS_V2,
    .can_ports = 1,
    .output_count = 8,
    .input_count = 4,
    .pwm_outputs = 0xF0,
    .pulse_input = 3,
    .serial_ports = 1 << SERIAL_CONSOLE | 1 << SERIAL_MODULES | 1 << SERIAL_DISPLAY,
    .analog_inputs = 1 << ANALOG_CURRENT_LOW | 1 << ANALOG_CURRENT_HIGH,
    .control_lines = 1 << LINE_LED,
    .store = TEENSY_STORE,
    .wiring = { [WIRING_EV] = &ev, [WIRING_ESS] = &ess, [WIRING_ESS_SHUNT_TRIP] = &ess_shunt_trip },
    .cells = cell_driver_for,
    .selectors = selectors,
    .pins = &pins,
};
