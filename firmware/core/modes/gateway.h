/* Mode gateway: what the commands on 0x598 have asked for, and how far the modules are allowed to follow. */
#pragma once

#include "common/gateway/command.h"
#include "common/gateway/frames.h"
#include "firmware/core/cycle.h"

#define GATEWAY_BLEED_MS 120000

struct gateway_bleed {
    uint32_t left_ms;
    uint16_t cells, staged; /* bit n: the module's nth cell in the frames */
};

struct gateway_port {
    struct gateway_bleed bleeds[GATEWAY_PORT_MODULES];
    uint32_t on_ms;
    uint16_t allowed, staged; /* bit n: module n */
    uint8_t count;            /* for the next time that it is switched on */
    uint8_t wanted;           /* 0 while it is off */
    bool addressed;           /* by a command or the settings */
    bool has_run;             /* since it was switched on */
};

struct gateway {
    struct gateway_port ports[GATEWAY_COMMAND_PORTS];
    uint32_t staged_ms;
    uint8_t sinks;
    bool autostart; /* still to be done */
};

/* A port as its headers show it. */
struct gateway_port_view {
    enum gateway_status status;
    uint8_t first_module;
    uint8_t count; /* 0 for a port that sends nothing */
    uint16_t allowed;
};

void gateway_start(struct gateway *gateway, const struct settings *settings);
/* Every command but the choice of CAN port. */
void gateway_obey(struct gateway *gateway, const struct gateway_command *command);
/* Sets the sink outputs, `connected`, `chain_modules` and `bleed`. Returns how many cells are bled. */
uint16_t gateway_step(struct gateway *gateway, const struct cycle *cycle, struct decisions *decisions);

/* Modules past the 30th continue on further port numbers, which go on and off with the second port. */
#define GATEWAY_PORT_NUMBERS ((MODULES_MAX + GATEWAY_PORT_MODULES - 1) / GATEWAY_PORT_MODULES)

struct gateway_port_view gateway_port_view(const struct gateway *gateway, const struct settings *settings,
                                           const struct measurements *measurements, unsigned number);
