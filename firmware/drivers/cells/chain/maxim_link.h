/* Messages on Maxim's battery-management UART, through a MAX17841B bridge. */
#pragma once

#include "firmware/drivers/cells/chain/chain.h"

enum maxim_result {
    MAXIM_BUSY,
    MAXIM_DONE,
    MAXIM_UNANSWERED,
    MAXIM_DAMAGED
};

/* Sends preambles, until maxim_woken() says that they have come round the ring. */
void maxim_wake(const struct chain *chain);
bool maxim_woken(const struct chain *chain);
void maxim_end_waking(const struct chain *chain);

void maxim_hello(struct chain *chain, uint32_t now_ms);
/* Of all the chips that were found. */
void maxim_read_all(struct chain *chain, uint8_t from_register, uint32_t now_ms);
void maxim_write_all(struct chain *chain, uint8_t to_register, uint16_t value, uint32_t now_ms);
void maxim_write(struct chain *chain, unsigned chip, uint8_t to_register, uint16_t value, uint32_t now_ms);
enum maxim_result maxim_collect(struct chain *chain, uint32_t now_ms);

/* From the last reply. */
unsigned maxim_chips_counted(const struct chain *chain);
uint16_t maxim_value(const struct chain *chain, unsigned chip);
bool maxim_all_have(const struct chain *chain, unsigned mask, unsigned value);
