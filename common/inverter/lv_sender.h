/* What the senders of the low-voltage family share. Each encoder returns whether its frame can be sent. */
#pragma once

#include "common/inverter/lv_ids.h"
#include "common/inverter/sender_protocol.h"

#define NO_UNSIGNED 0xFFFF
#define NO_SIGNED INT16_MIN

/* Where Victron's and Pylontech's 0x355 and 0x356 differ. */
struct lv_style {
    bool marks_unknown; /* or else an unknown field is 0, and an unknown voltage is not sent */
    bool fine_soc;
    uint16_t most_voltage_cv;
};

void lv_put_words(struct can_msg *msg, int32_t a, int32_t b, int32_t c, int32_t d);
int32_t lv_unsigned_steps(int32_t value, int32_t step, int32_t if_unknown);
int32_t lv_signed_steps(int32_t value, int32_t step, int32_t if_unknown);
bool lv_put_name(struct can_msg *msg, const char name[8]);
int lv_keep_alive(const struct can_msg *msg);
/* 0x351, 0x355 or 0x356. */
bool lv_encode_values(struct lv_style style, const struct sender_options *options,
                      const struct pack_report *report, struct can_msg *msg);
bool lv_encode_alarms(uint32_t alarms, uint32_t warnings, struct can_msg *msg);
