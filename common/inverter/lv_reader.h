/* Shared by the parts of the low-voltage receiver. */
#pragma once

#include "common/inverter/lv_receiver.h"

struct lv_reader {
    const struct lv_receiver *receiver;
    const struct dialect_options *options;
    enum dialect dialect;
    struct freshness *freshness;
    struct telemetry *telemetry;
};

/* An empty frame in place of one that is missing or too old, so that each of its fields is UNKNOWN. */
static inline const struct frame_slot *lv_fresh(const struct lv_reader *reader, unsigned id)
{
    static const struct frame_slot empty;
    const struct frame_slot *slot = lv_slot(reader->receiver, id);

    return frame_slot_fresh(slot, reader->freshness, 0) ? slot : &empty;
}

/* With SMA's marks for "not available". */
static inline int32_t lv_unsigned(const struct frame_slot *slot, size_t at)
{
    return field_unless(frame_slot_le16(slot, at), 0xFFFF);
}

static inline int32_t lv_signed(const struct frame_slot *slot, size_t at)
{
    return field_signed16(field_unless(frame_slot_le16(slot, at), 0x8000));
}

/* For a quantity that cannot be 0: most makers fill unused bytes so. */
static inline int32_t lv_positive(const struct frame_slot *slot, size_t at)
{
    return field_unless(lv_unsigned(slot, at), 0);
}

static inline bool lv_maker_begins(const struct lv_receiver *receiver, const char *text)
{
    const struct frame_slot *maker = lv_slot(receiver, LV_ID_MAKER);
    return maker->length >= strlen(text) && memcmp(maker->data, text, strlen(text)) == 0;
}

/* Whether the bytes at `at` can be the highest and then the lowest cell voltage. */
static inline bool lv_holds_cell_range(const struct frame_slot *slot, size_t at)
{
    int32_t max_mv = frame_slot_le16(slot, at);
    int32_t min_mv = frame_slot_le16(slot, at + 2);

    return min_mv >= 1000 && min_mv <= max_mv && max_mv <= 5000;
}

/* The conditions among four bytes of 0x35A that hold `state`, as BMS_ALARM_BIT(). */
uint32_t lv_conditions(const struct frame_slot *slot, size_t at, unsigned state);

void lv_read_alarms(const struct lv_reader *reader);
void lv_read_details(const struct lv_reader *reader);
void lv_read_identity(const struct lv_reader *reader);
