/* Closes and opens the contactors in order, and proves that each has moved. */
#pragma once

#include "firmware/core/findings.h"
#include "firmware/core/precharge.h"

enum contactor_phase {
    CONTACTORS_OPEN,
    CONTACTORS_TESTING_NEGATIVE, /* the precharge relay alone: nothing may flow */
    CONTACTORS_TEST_GAP,         /* lets that relay drop out */
    CONTACTORS_TESTING_POSITIVE, /* the negative alone: nothing may flow */
    CONTACTORS_PRECHARGING,
    CONTACTORS_CLOSING, /* the resistor bridges the positive while that pulls in */
    CONTACTORS_CLOSED,
    CONTACTORS_UNLOADING,
    CONTACTORS_OPENING, /* the negative alone: the current must stop and the link must fall */
};

struct contactors {
    enum contactor_phase phase;
    uint32_t phase_ms;
    struct precharge precharge;
    bool link_was_live; /* before anything closed */
    bool saw_inrush;    /* one sample of it, while the negative was closed alone */

    bool sensor_reversed; /* by the last precharge that could tell */

    bool failed; /* the last try to close; `failure` says how */
    enum fault_id failure;
    uint8_t failed_tries;
    bool given_up; /* for one cycle, to latch the failure */
    bool cooling;  /* from a failure until a precharge succeeds */

    uint32_t idle_ms;                              /* since the pack was last connected */
    uint32_t stray_current_ms;                     /* current, with nothing connected */
    uint32_t link_lost_ms;                         /* closed, yet the link is far below the pack */
    uint32_t negative_wrong_ms, positive_wrong_ms; /* its auxiliary contact disagrees with its coil */
};

struct contactor_orders {
    bool close;     /* false opens in good order */
    bool may_start; /* false keeps an open pack open, and stops nothing */
    bool connected; /* as last decided: includes a charger that bypasses the contactors */
    bool reset;
    enum fault_reaction reaction;
};

/* Before the protection step: welds, drop-outs, and what the last precharge found. */
void contactors_find(struct contactors *contactors, const struct cycle *cycle, const struct decisions *last,
                     struct findings *findings);

void contactors_step(struct contactors *contactors, const struct cycle *cycle,
                     const struct contactor_orders *orders);

/* Sets the negative, precharge and positive outputs. */
void contactors_write(const struct contactors *contactors, const struct settings *settings,
                      struct decisions *decisions);

static inline bool current_flows(const struct cycle *cycle)
{
    const int32_t current_ma = cycle->pack->current_ma.median;

    return known(current_ma) && abs32(current_ma) > cycle->settings->idle_current_ma;
}
