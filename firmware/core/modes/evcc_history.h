/* Our faults as teslaBMSBL's letters A to L, and what has been seen since the start. */
#pragma once

#include "common/pack_report.h"
#include "common/text.h"

/* A to L, then M for every other fault that is more than a warning. */
#define EVCC_LETTERS 13

struct evcc_history {
    uint64_t faults;
    uint16_t active, sticky;       /* bit 0 is A */
    uint32_t last_s[EVCC_LETTERS]; /* when each last began */
    int32_t cell_min_mv, cell_max_mv, hottest_dc;
};

void evcc_history_start(struct evcc_history *history);
void evcc_history_step(struct evcc_history *history, const struct pack_report *report, uint32_t time_s);

/* "ADJ", or "none". */
void evcc_add_letters(struct text *text, uint16_t set);
/* The name of the fault that stands for a letter; 0 is A. */
const char *evcc_letter_name(unsigned letter);
