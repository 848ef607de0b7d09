/* Brings one port of a Battery Gateway to its configured state, and back there after each reset. No I/O. */
#pragma once

#include "daemon/pack/model.h"

enum port_phase {
    PORT_IDLE,
    PORT_COUNT_SENT,
    PORT_STARTING,
    PORT_RUNNING,
};

enum port_action {
    PORT_WAIT,
    PORT_SEND_COUNT,
    PORT_SWITCH_ON,
    PORT_SWITCH_OFF,
};

/* Start it as zeros. */
struct port_setup {
    enum port_phase phase;
    uint64_t since_ms;
    bool count_confirmed; /* the gateway repeated the count */
    bool restarted;       /* for having another count, since it last ran */
};

/* Call once a second. `header` is the port's latest, or NULL if there is no recent one. With `wanted` 0 the
 * port is kept off. Without `may_switch`, a step that would switch the port waits. */
enum port_action port_setup_step(struct port_setup *setup, uint8_t wanted, const struct pack_port *header,
                                 bool may_switch, uint64_t now_ms);

bool port_running(const struct pack_port *header);
