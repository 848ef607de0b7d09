/* The console's output check, which drives the pins in place of the core. controller.h starts and ends it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct controller;

struct output_check {
    bool active;
    bool barred; /* a fault ended it, and asking again does not bring it back */
    bool has_pins;
    uint8_t rest_cycles; /* left of the pause after the pins changed hands */
    uint16_t mask;
    uint32_t asked_ms;
    uint64_t faults; /* when it began */
};

/* While true, the core must keep the pack open, and cannot judge the contactors by their auxiliary contacts.
 */
bool output_check_holds(const struct output_check *check);
/* Once a cycle, after the core's step. True if it has written the outputs. */
bool output_check_drive(struct controller *controller);
