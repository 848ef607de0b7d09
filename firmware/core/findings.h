/* What one cycle's readings show of each fault, before any delay or latch. */
#pragma once

#include "common/faults.h"
#include "common/number.h"

/* Each level includes those before it. */
enum evidence {
    EVIDENCE_NONE,
    EVIDENCE_LINGERING, /* inside the hysteresis: keeps an active fault active, and raises none */
    EVIDENCE_SUSPECT,   /* the latest sample alone: starts the delay, and can never end it */
    EVIDENCE_PRESENT,
    EVIDENCE_HARD, /* no delay */
    EVIDENCE_LEVELS
};

struct findings {
    uint64_t at_least[EVIDENCE_LEVELS]; /* the faults with that much evidence */
    uint16_t places[FAULT_COUNT];
};

static inline void findings_clear(struct findings *findings)
{
    for (unsigned level = 0; level < EVIDENCE_LEVELS; level++)
        findings->at_least[level] = 0;
}

static inline void findings_add(struct findings *findings, enum fault_id fault, enum evidence evidence,
                                uint16_t place)
{
    for (unsigned level = EVIDENCE_LINGERING; level <= evidence; level++) {
        findings->at_least[level] |= FAULT_BIT(fault);
        findings->places[fault] = place;
    }
}

static inline void findings_add_if(struct findings *findings, enum fault_id fault, bool present)
{
    findings_add(findings, fault, present ? EVIDENCE_PRESENT : EVIDENCE_NONE, PLACE_NONE);
}

static inline bool findings_show(const struct findings *findings, enum fault_id fault, enum evidence evidence)
{
    return findings->at_least[evidence] & FAULT_BIT(fault);
}

/* Takes the lowest fault out of a set that is not empty. */
static inline enum fault_id next_fault(uint64_t *set)
{
    const enum fault_id fault = (enum fault_id)__builtin_ctzll(*set);

    *set &= *set - 1;
    return fault;
}
