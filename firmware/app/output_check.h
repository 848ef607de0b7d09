/* The console's output check, which drives the pins in place of the core. controller.h starts and ends it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct controller;

struct output_check {
    bool active;
    bool barred; /* a fault ended it, and asking again does not bring it back */
    uint16_t mask;
    uint32_t asked_ms;
    uint64_t faults; /* when it began */
};

/* Once a cycle, after the core's step. True if it has written the outputs. */
bool output_check_drive(struct controller *controller);
