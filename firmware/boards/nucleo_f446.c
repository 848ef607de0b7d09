/* ST's NUCLEO-F446RE. Its first eight outputs and four inputs have the roles of a SimpBMS V2's. */
#include "firmware/app/link/gateway_link.h"
#include "firmware/boards/nucleo.h"
#include "firmware/drivers/auxiliary/auxiliary.h"
#include "firmware/drivers/cells/chain/chain_driver.h"
#include "firmware/drivers/device.h"
#include "firmware/drivers/displays/displays.h"

#define SECTOR_WORDS 4096
/* Nothing is erased while the pack is connected, which in a house can be for years. */
#define EVENT_SECTOR_WORDS 16384

/* No output is on a pin that a reset pulls up, or that the ST-LINK uses. IN5 is also the blue button. */
static const struct nucleo_pins pins = {
    .outputs = { PC(2), PC(3), PC(4), PC(5), PC(6), PC(7), PC(8), PC(9), PA(8), PB(7), PB(14), PA(5) },
    .inputs = { PA(10), PA(11), PA(12), PB(6), PC(13) },
    .inputs_active_low = 1 << 4,
    .lines = { [LINE_CHAIN1_ENABLE] = PD(2),
               [LINE_CHAIN2_ENABLE] = PB(2),
               [LINE_ISOLATION_POSITIVE] = PA(6),
               [LINE_ISOLATION_NEGATIVE] = PA(7) },
    .analog = { [ANALOG_CURRENT_LOW] = PA(0),
                [ANALOG_CURRENT_HIGH] = PA(1),
                [ANALOG_LINK] = PA(4),
                [ANALOG_PROXIMITY] = PB(0),
                [ANALOG_THERMISTOR] = PB(1),
                [ANALOG_ISOLATION_POSITIVE] = PC(0),
                [ANALOG_ISOLATION_NEGATIVE] = PC(1) },
};

static const struct wiring ev = {
    .outputs = { OUTPUT_POSITIVE, OUTPUT_PRECHARGE, OUTPUT_CHARGE_ENABLE, OUTPUT_NEGATIVE, OUTPUT_POSITIVE,
                 OUTPUT_NEGATIVE, OUTPUT_CURRENT_GAUGE, OUTPUT_SOC_GAUGE, OUTPUT_RELAY1, OUTPUT_RELAY2,
                 OUTPUT_RELAY3, OUTPUT_RELAY4 },
    .inputs = { INPUT_KEY, INPUT_ALTERNATE_CURRENT, INPUT_AC_PRESENT, INPUT_PILOT, INPUT_EXTERNAL },
};

static const struct wiring ess = {
    .outputs = { OUTPUT_DISCHARGE_ENABLE, OUTPUT_POSITIVE, OUTPUT_CHARGE_ENABLE, OUTPUT_PRECHARGE,
                 OUTPUT_CURRENT_GAUGE, OUTPUT_POSITIVE, OUTPUT_NEGATIVE, OUTPUT_SOC_GAUGE, OUTPUT_RELAY1,
                 OUTPUT_RELAY2, OUTPUT_RELAY3, OUTPUT_RELAY4 },
    .inputs = { INPUT_STORAGE, INPUT_ENABLE, INPUT_NONE, INPUT_PILOT, INPUT_EXTERNAL },
};

static const struct wiring ess_shunt_trip = {
    .outputs = { OUTPUT_DISCHARGE_ENABLE, OUTPUT_TRIP, OUTPUT_CHARGE_ENABLE, OUTPUT_NONE,
                 OUTPUT_CURRENT_GAUGE, OUTPUT_NONE, OUTPUT_NEGATIVE, OUTPUT_SOC_GAUGE, OUTPUT_RELAY1,
                 OUTPUT_RELAY2, OUTPUT_RELAY3, OUTPUT_RELAY4 },
    .inputs = { INPUT_STORAGE, INPUT_ENABLE, INPUT_NONE, INPUT_PILOT, INPUT_EXTERNAL },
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
    .input_count = 5,
    .pwm_outputs = 0xF0,
    .pulse_input = 3,
    .serial_ports = 1 << SERIAL_CONSOLE | 1 << SERIAL_MODULES | 1 << SERIAL_DISPLAY,
    .spi_buses = 1 << SPI_CHAIN1 | 1 << SPI_CHAIN2,
    .analog_inputs = ((1 << ANALOG_INPUT_COUNT) - 1) & ~(1 << ANALOG_SUPPLY),
    .control_lines = 1 << LINE_CHAIN1_ENABLE | 1 << LINE_CHAIN2_ENABLE | 1 << LINE_ISOLATION_POSITIVE |
                     1 << LINE_ISOLATION_NEGATIVE,
    .has_clock = true,
    .store = { [STORE_SETTINGS] = { SECTOR_WORDS, 2, true },
               [STORE_STATE] = { SECTOR_WORDS, 2, true },
               [STORE_EVENTS] = { EVENT_SECTOR_WORDS, 2, true } },
    .wiring = { [WIRING_EV] = &ev,
                [WIRING_ESS] = &ess,
                [WIRING_ESS_SHUNT_TRIP] = &ess_shunt_trip,
                [WIRING_GATEWAY] = &gateway },
    .cells = cell_driver_for,
    .selectors = selectors,
    .gateway = &gateway_hooks,
    .pins = &pins,
};
