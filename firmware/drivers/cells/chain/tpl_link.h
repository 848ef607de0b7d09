/* The 40-bit frames of NXP's MC33772B, through an MC33664. Every frame sent comes back first as an echo. */
#pragma once

#include "firmware/drivers/cells/chain/chain.h"

#define TPL_FRAME 5
#define TPL_UNASSIGNED 0

enum tpl_result {
    TPL_BUSY,
    TPL_DONE,
    TPL_UNANSWERED,
    TPL_DAMAGED
};

void tpl_read(struct chain *chain, unsigned cid, uint8_t first_register, uint8_t count, uint32_t now_ms);
void tpl_write(struct chain *chain, unsigned cid, uint8_t to_register, uint16_t value, uint32_t now_ms);
void tpl_write_all(struct chain *chain, uint8_t to_register, uint16_t value, uint32_t now_ms);
enum tpl_result tpl_collect(struct chain *chain, uint32_t now_ms);

/* From the reply to a read of results: UNKNOWN unless it is ready, and from the conversion with this tag. */
int32_t tpl_result_of(const struct chain *chain, unsigned of_register, unsigned tag);
