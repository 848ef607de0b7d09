/* The simulation against the wall clock, with its bus, console and scenario open to other programs. */
#pragma once

#include "firmware/sim/simulation.h"

struct live_options {
    const char *listen_path, *interface, *console_link; /* each may be NULL */
    double speed;
    bool read_events; /* from standard input */
};

/* Until an "end" event, SIGINT or SIGTERM. False, with the reason printed, if it cannot start. */
bool live_run(struct simulation *simulation, const struct live_options *options);
