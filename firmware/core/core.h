/* Every decision of the firmware: settings, measurements and the time in; decisions out. */
#pragma once

#include "firmware/core/accessories/relays.h"
#include "firmware/core/balancing.h"
#include "firmware/core/charging.h"
#include "firmware/core/contactors.h"
#include "firmware/core/demand.h"
#include "firmware/core/hazards.h"
#include "firmware/core/limits.h"
#include "firmware/core/modes/evcc.h"
#include "firmware/core/protection.h"
#include "firmware/core/soc/soc.h"

struct core {
    uint32_t stepped_ms;
    bool configured, stepped;
    uint32_t running_ms; /* since core_start() */
    bool reset_input_was_off;

    struct summary pack;
    struct allowance allowance;
    struct findings findings;
    struct protection protection;
    struct recovery recovery;
    struct contactors contactors;
    struct charging charging;
    struct limiter limiter;
    struct balancer balancer;
    struct soc soc;
    struct soc_retained kept_soc; /* passed through while unconfigured */
    struct evcc evcc;
    struct relays relays;
};

/* What outlives a power cut: flat int32s, only ever added to at the end. */
struct core_retained {
    uint32_t latched[2], latched_hard[2]; /* sets of faults, low word first */
    int32_t since_full_h;
    struct soc_retained soc;
};

/*
 * `settings` are the effective ones, or NULL while the controller is unconfigured; `retained` may be NULL.
 * Call it again, with what core_retain() gives, whenever the drivers restart.
 */
void core_start(struct core *core, const struct settings *settings, const struct core_retained *retained);

/* Every CYCLE_MS. `decisions` starts as all zeros and then carries over from step to step. */
void core_step(struct core *core, const struct settings *settings, const struct measurements *measurements,
               const struct requests *requests, uint32_t now_ms, struct decisions *decisions);

void core_retain(const struct core *core, struct core_retained *ret_retained);

/* Where an active fault was first seen: see place_of(). */
uint16_t core_fault_place(const struct core *core, enum fault_id fault);
