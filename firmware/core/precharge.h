/* Watches one precharge, and proves that the link has charged or says why it has not. */
#pragma once

#include "firmware/core/cycle.h"

enum precharge_result {
    PRECHARGE_WAIT,
    PRECHARGE_DONE,
    PRECHARGE_OPEN,
    PRECHARGE_SHORT,
    PRECHARGE_TIMEOUT
};

/* "Left" is what remains to be done: the link's gap in mV where it is measured, or else the current in mA. */
struct precharge {
    int32_t zero_ma; /* the sensor's reading with everything open */
    int32_t peak_ma;
    int32_t peak_left, left_at_check;
    uint32_t sampled_ms;                  /* of the last current sample counted */
    uint32_t early_samples, late_samples; /* of the current's decay */
    uint32_t last_half_samples;           /* since it was last above twice its end */
    uint32_t elapsed_ms, since_check_ms;
    uint32_t half_life_ms; /* when the current was last above half its peak */
    bool link_was_low;     /* or was not measured */
};

/* Whether the configured sensors are able to prove a precharge, or the proof is waived. */
bool precharge_can_verify(const struct settings *settings);

/* With everything still open. */
void precharge_start(struct precharge *precharge, const struct cycle *cycle);

/* A current sample less the sensor's zero, either way; 0 with no sample. */
int32_t precharge_flow_ma(const struct precharge *precharge, int32_t current_ma);

/* Whether the link is as near the pack's voltage as closing needs. False with no link voltage. */
bool precharge_link_matches(const struct cycle *cycle);

/* An inrush leaves the pack. While there is one, this notes whether the sensor says the opposite. */
void precharge_check_sign(const struct precharge *precharge, const struct cycle *cycle, bool *reversed);

/* Every cycle while the precharge relay is on. */
enum precharge_result precharge_step(struct precharge *precharge, const struct cycle *cycle);
