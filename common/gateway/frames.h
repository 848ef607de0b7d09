/* The Battery Gateway's reports: 0x599, and 0x600-0x605 for each module. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/can_msg.h"

#define GATEWAY_ID_COMMAND 0x598
#define GATEWAY_ID_IO 0x599
#define GATEWAY_ID_HEADER 0x600
#define GATEWAY_ID_LAST 0x605

#define GATEWAY_PORTS 16
#define GATEWAY_PORT_MODULES 15
#define GATEWAY_CELLS 12
#define GATEWAY_TEMPERATURES 7
#define GATEWAY_MUX_LAST 5
#define GATEWAY_MODULE_FRAMES 6

enum gateway_layout {
    GATEWAY_LAYOUT_AUTO, /* a receiver detects it; a sender uses the current one */
    GATEWAY_LAYOUT_CURRENT,
    GATEWAY_LAYOUT_OLD, /* before the gateway's firmware 3.0: six cells and a current */
    GATEWAY_LAYOUT_OFF, /* for a receiver: these IDs mean something else on this bus */
};

enum gateway_status {
    GATEWAY_STATUS_UNKNOWN,
    GATEWAY_STATUS_INIT,
    GATEWAY_STATUS_CONFIG,
    GATEWAY_STATUS_RUNNING,
    GATEWAY_STATUS_SLEEPING,
    GATEWAY_STATUS_ERROR,
    GATEWAY_STATUS_IDLE,
    GATEWAY_STATUS_OFF,
    GATEWAY_STATUS_BALANCE_CONFIG,
    GATEWAY_STATUS_BALANCE_CONFIG_2,
    GATEWAY_STATUS_COUNT,
};

/* Everything that one module's frames carry. Any int32_t may be UNKNOWN. Bit 0 of a mask is the first cell.
 */
struct gateway_module {
    uint8_t port;  /* from 0, as in the header */
    uint8_t index; /* from 0 */
    uint8_t count; /* on this port: the configured number until it runs, then the number found */
    enum gateway_status status;
    bool balancing_enabled;
    uint8_t cell_count, temperature_count;
    uint16_t balancing_mask; /* the frames carry the first eight cells */
    uint8_t undervoltage_mask, overvoltage_mask, undertemperature_mask, overtemperature_mask;
    int32_t voltage_mv;
    int32_t chip_temperature_mdegc;
    int32_t current_ma; /* old layout only */
    int32_t cells_mv[GATEWAY_CELLS];
    int32_t temperatures_mdegc[GATEWAY_TEMPERATURES];
    int32_t analog_mv[GATEWAY_TEMPERATURES];
    int32_t coulomb_count;
    uint16_t coulomb_samples;
};

/* In the order of the enums, ending with NULL. */
extern const char *const gateway_layout_names[];
extern const char *const gateway_status_names[];

/* Zeros, with every measurement UNKNOWN. */
void gateway_module_clear(struct gateway_module *module);

/* Sets port, index and count for the module at `position` (from 0) in a chain of `total`, which starts on
 * `first_port` and continues on the next port number after every 15. */
void gateway_module_place(struct gateway_module *module, unsigned first_port, unsigned position,
                          unsigned total);

/* One module's frames, with the part that `mux` (1 to GATEWAY_MUX_LAST) selects. Returns their number. They
 * must reach the bus in this order, with no other module's between them. Values saturate. The frames have no
 * way to mark one cell as unknown, so a module with such a cell goes out as GATEWAY_STATUS_ERROR. */
size_t gateway_encode_module(const struct gateway_module *module, enum gateway_layout layout, unsigned mux,
                             struct can_msg frames[GATEWAY_MODULE_FRAMES]);

struct can_msg gateway_encode_io(enum gateway_layout layout, uint8_t inputs, uint8_t outputs);
bool gateway_decode_io(const struct can_msg *msg, enum gateway_layout layout, uint8_t *ret_inputs,
                       uint8_t *ret_outputs);
