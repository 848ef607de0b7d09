/* Between the core's roles and the board's pins. */
#pragma once

#include "firmware/drivers/device.h"

struct pins {
    uint8_t levels[OUTPUTS_MAX];  /* as driven */
    uint16_t on_ms[OUTPUTS_MAX];  /* stops counting after the pull-in */
    uint32_t last_inputs, inputs; /* bit n: input n, at the last cycle and debounced */
};

/* Replaces each "auto" role by the board's, and refuses wiring that the board or the mode cannot work with.
 */
struct refusal wiring_resolve(const struct board *board, struct settings *effective);

/* Switches every output off. */
void pins_start(struct pins *pins, const struct board *board);
/* Both once a cycle. `settings` is NULL while unconfigured. */
void pins_read(struct pins *pins, const struct settings *settings, struct measurements *measurements);
void pins_write(struct pins *pins, const struct board *board, const struct settings *settings,
                const struct decisions *decisions, uint32_t elapsed_ms);
/* In place of pins_write(): the outputs in `mask` fully on, and the rest off. */
void pins_force(struct pins *pins, const struct board *board, uint16_t mask);
