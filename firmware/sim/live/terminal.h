/* The controller's console on a pseudo-terminal. */
#pragma once

#include "firmware/sim/world/world.h"

struct terminal {
    struct world *world;
    int fd;
    bool in_use;
    const char *link; /* made to the pty, or NULL */
};

/* Says on standard error where the console is, or why there is none. */
bool terminal_open(struct terminal *terminal, struct world *world, const char *link);
void terminal_close(struct terminal *terminal);
/* Notices who has it open, and types what they have written. Never waits. */
void terminal_receive(struct terminal *terminal);
