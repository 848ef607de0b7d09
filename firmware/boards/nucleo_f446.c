/* ST's NUCLEO-F446RE. Its first eight outputs and four inputs have the roles of a SimpBMS V2's. */
#include "firmware/drivers/auxiliary/auxiliary.h"
#include "firmware/drivers/cells/chain_driver.h"
#include "firmware/drivers/device.h"
#include "firmware/drivers/displays/displays.h"

#define SECTOR_WORDS 4096

static const struct wiring ev = {
    .outputs = { OUTPUT_POSITIVE, OUTPUT_PRECHARGE, OUTPUT_CHARGE_ENABLE, OUTPUT_NEGATIVE, OUTPUT_POSITIVE,
                 OUTPUT_NEGATIVE, OUTPUT_CURRENT_GAUGE, OUTPUT_SOC_GAUGE, OUTPUT_RELAY1, OUTPUT_RELAY2,
                 OUTPUT_RELAY3, OUTPUT_RELAY4 },
    .inputs = { INPUT_KEY, INPUT_ALTERNATE_CURRENT, INPUT_AC_PRESENT, INPUT_PILOT, INPUT_EXTERNAL,
                INPUT_RESET },
};

static const struct wiring ess = {
    .outputs = { OUTPUT_DISCHARGE_ENABLE, OUTPUT_POSITIVE, OUTPUT_CHARGE_ENABLE, OUTPUT_PRECHARGE,
                 OUTPUT_CURRENT_GAUGE, OUTPUT_POSITIVE, OUTPUT_NEGATIVE, OUTPUT_SOC_GAUGE, OUTPUT_RELAY1,
                 OUTPUT_RELAY2, OUTPUT_RELAY3, OUTPUT_RELAY4 },
    .inputs = { INPUT_STORAGE, INPUT_ENABLE, INPUT_NONE, INPUT_PILOT, INPUT_EXTERNAL, INPUT_RESET },
};

static const struct wiring ess_shunt_trip = {
    .outputs = { OUTPUT_DISCHARGE_ENABLE, OUTPUT_TRIP, OUTPUT_CHARGE_ENABLE, OUTPUT_NONE,
                 OUTPUT_CURRENT_GAUGE, OUTPUT_NONE, OUTPUT_NEGATIVE, OUTPUT_SOC_GAUGE, OUTPUT_RELAY1,
                 OUTPUT_RELAY2, OUTPUT_RELAY3, OUTPUT_RELAY4 },
    .inputs = { INPUT_STORAGE, INPUT_ENABLE, INPUT_NONE, INPUT_PILOT, INPUT_EXTERNAL, INPUT_RESET },
};

static const struct wiring gateway = {
    .outputs = { [4] = OUTPUT_SINK1, OUTPUT_SINK2, OUTPUT_SINK3 },
};

static driver_selector *const selectors[] = {
    nextion_driver_for, fault_inputs_driver_for, isolation_driver_for, chain_driver_for, NULL,
};

const struct board board_nucleo_f446 = {
    .name = "nucleo-f446",
    .id = BOARD_NUCLEO_F446,
    .can_ports = 2,
    .output_count = 12,
    .input_count = 8,
    .pwm_outputs = 0xF0,
    .pulse_input = 3,
    .serial_ports = 1 << SERIAL_CONSOLE | 1 << SERIAL_MODULES | 1 << SERIAL_DISPLAY,
    .spi_buses = 1 << SPI_CHAIN1 | 1 << SPI_CHAIN2,
    .analog_inputs = (1 << ANALOG_INPUT_COUNT) - 1,
    .control_lines = 1 << LINE_LED | 1 << LINE_CHAIN1_ENABLE | 1 << LINE_CHAIN2_ENABLE |
                     1 << LINE_ISOLATION_POSITIVE | 1 << LINE_ISOLATION_NEGATIVE,
    .has_clock = true,
    .store = { [STORE_SETTINGS] = { SECTOR_WORDS, 2, true },
               [STORE_STATE] = { SECTOR_WORDS, 2, true },
               [STORE_EVENTS] = { SECTOR_WORDS, 2, true } },
    .wiring = { [WIRING_EV] = &ev,
                [WIRING_ESS] = &ess,
                [WIRING_ESS_SHUNT_TRIP] = &ess_shunt_trip,
                [WIRING_GATEWAY] = &gateway },
    .selectors = selectors,
};
