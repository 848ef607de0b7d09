/* The board's outputs, inputs and analogue pins, and the roles that they are wired for. */
#pragma once

#include "firmware/sim/model.h"

struct board_pins {
    uint8_t levels[OUTPUTS_MAX];
    uint8_t role_levels[OUTPUT_ROLE_COUNT];
    uint32_t outputs_wired; /* ROLE_BIT */
    uint32_t input_roles;   /* ROLE_BIT of each that is on */
    uint32_t inputs;        /* the same by terminal */
    bool lines[CONTROL_LINE_COUNT];
    struct pulse pulse;
    struct model *analog[ANALOG_INPUT_COUNT];
};

void board_pins_start(struct world *world);
void pins_input_set(struct world *world, enum input_role role, bool on);

static inline bool pins_connect_pack(const struct board_pins *pins)
{
    return pins->role_levels[OUTPUT_POSITIVE] || pins->role_levels[OUTPUT_PRECHARGE];
}
