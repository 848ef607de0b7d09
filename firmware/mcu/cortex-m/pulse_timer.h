/* Times a square wave from its edges. Outside the interrupt handler, use it only with interrupts off. */
#pragma once

#include "firmware/hal.h"

struct pulse_timer {
    struct pulse last;
    uint32_t rose_us, fell_us;
    uint8_t edges_seen; /* of the period in hand: none, the rising one, or both */
    uint8_t quiet_ms;
};

void pulse_timer_edge(struct pulse_timer *timer, bool high, uint32_t now_us);
/* Every millisecond. */
void pulse_timer_age(struct pulse_timer *timer);
/* An edge was missed, or noticed late. */
void pulse_timer_resync(struct pulse_timer *timer);
