/* The readings of packs in parallel as those of one battery. No I/O and no clock. */
#pragma once

#include "daemon/bank/sharing.h"
#include "daemon/pack/model.h"

struct bank_rules {
    int32_t min_packs;
    int32_t max_ma[2]; /* charge, then discharge; UNKNOWN for none */
};

struct bank_member {
    const char *name;
    const struct pack_snapshot *state;
};

/* Starts as zeros. */
struct combiner {
    struct sharing sharing[2];
    struct member_memory {
        enum presence presence;
        bool flowing, stuck; /* current flows although it says that it is open */
        uint64_t flowing_from_ms;
        int32_t charge_mv, discharge_mv; /* its last voltage limits */
    } member[BANK_PACKS_MAX];
    bool started;
};

void combine(struct combiner *combiner, const struct bank_rules *rules, const struct bank_member *members,
             size_t count, uint64_t now_ms, struct pack_snapshot *ret_state);

/* Ends what the packs that fell silent or stuck left behind. */
void combiner_forget(struct combiner *combiner);

/* For combine(): everything but the limits and alarms, from the members that have a bit in `chosen`. */
void combine_readings(const struct bank_member *members, size_t count, uint32_t chosen, uint64_t now_ms,
                      struct telemetry *values);
/* "garage: 1.4". The name is cut short if both do not fit. */
void combine_set_text(struct telemetry *values, enum reading_id id, const char *name, const char *text,
                      uint64_t now_ms);
