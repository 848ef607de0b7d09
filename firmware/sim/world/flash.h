/* The controller's store and battery-backed clock: all that outlives its power. */
#pragma once

#include "firmware/sim/terminals.h"

struct flash {
    uint32_t *words[STORE_AREA_COUNT];
    size_t word_counts[STORE_AREA_COUNT];
    /* The operation in hand, which has already had its effect, unless the power is cut before it ends. */
    uint64_t done_us;
    uint32_t *in_hand;
    size_t in_hand_count;

    uint32_t writes[STORE_AREA_COUNT], erases[STORE_AREA_COUNT];
    uint32_t cut_after; /* the power goes during this many operations from now; 0 for never */
    bool cut_due;
    bool worn_out; /* operations change nothing */

    bool clock_set;
    int64_t clock_at_zero_us;
};

bool flash_start(struct world *world);
void flash_free(struct flash *flash);
size_t flash_word_count(const struct world *world, enum store_area area);
/* Counts the job, and notes if the power is to go in it. False if the memory is worn out and will not change.
 */
bool flash_job_begins(struct world *world, enum store_area area, bool erase);
void flash_cut(struct world *world);
/* Fills an area with ones, or with random words. */
void flash_fill(struct world *world, enum store_area area, bool garbage);
/* Turns one bit of every fifth word, where it is in use. */
void flash_corrupt(struct world *world, enum store_area area);
