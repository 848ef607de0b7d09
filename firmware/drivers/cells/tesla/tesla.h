/* What the two halves of the Tesla driver share. */
#pragma once

#include "firmware/drivers/cells/family.h"
#include "firmware/drivers/cells/tesla/tesla_board.h"
#include "firmware/drivers/cells/tesla/tesla_ring.h"

struct tesla {
    struct ring ring;
    struct sighting damaged, extra, chip_fault;
    uint32_t polled_ms, pause_from_ms, scan_ms, rearmed_ms, cleared_ms;
    uint8_t pause_ms;
    uint8_t task, attempts, setup_step;
    uint8_t module;   /* being read or assigned */
    uint8_t assigned; /* by the last discovery */
    uint8_t scans, bleed_cursor;
    uint8_t latched; /* the address of a board with latches to read, or 0 */
    bool waiting, discovering, any_latched;
    bool stranger; /* a board without an address answered in this scan */
    uint8_t misses[MODULES_MAX], bleeding[MODULES_MAX];
};

/* The one exchange that fits into a conversion. False if there is nothing to do. */
bool tesla_send_chore(struct device *device);
/* A chore that failed is still due in the next scan, unless it was to start bleeding. */
void tesla_finish_chore(struct device *device, enum ring_result result);

void tesla_send_setup_step(struct device *device);
void tesla_note_bleeding(struct device *device, unsigned address, uint8_t mask);
/* Returns how many boards failed their last read, and the last of them. */
unsigned tesla_count_missing(const struct device *device, uint8_t *ret_module);
