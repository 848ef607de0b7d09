/* One current limit for packs in parallel, in one direction. No I/O and no clock.
 *
 * The packs divide the current among themselves, so the whole may take only as much as brings the first of
 * them to its own limit: the least of limit / share. The shares are measured. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BANK_PACKS_MAX 16
#define SHARING_SAMPLES 3

enum presence {
    PACK_OPEN,
    PACK_CONNECTED,
    PACK_SILENT,
};

/* The limit is read only while the pack is connected. The other two may be UNKNOWN. */
struct sharing_pack {
    enum presence presence;
    int32_t limit_ma;
    int32_t current_ma; /* positive in this direction */
    int32_t capacity_mah;
};

/* Starts as zeros. */
struct sharing {
    struct share {
        bool connected;
        bool holds; /* it fell silent while connected, and may still be */
        double allows_ma;
        double share, samples[SHARING_SAMPLES];
    } pack[BANK_PACKS_MAX];
    unsigned sample_count;
    uint64_t sampled_ms, stepped_ms;
    bool started;

    double limit_ma;
    size_t tightest; /* the pack that sets the limit; BANK_PACKS_MAX if none does */
    bool rising;
};

/* Call it every second, and whenever a pack has news. Returns the limit. */
int32_t sharing_step(struct sharing *sharing, const struct sharing_pack *packs, size_t count,
                     uint64_t now_ms);
