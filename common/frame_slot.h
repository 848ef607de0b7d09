/* The latest frame with one ID. Receivers store frames as they come and decode them only when asked: most
 * frames are overwritten unread, and what a frame means can depend on others that come later. */
#pragma once

#include <string.h>

#include "common/bytes.h"
#include "common/can_msg.h"
#include "common/telemetry.h"

struct frame_slot {
    uint64_t taken_ms;
    uint8_t data[8];
    uint8_t length; /* 0 until a frame has come */
};

static inline void frame_slot_store(struct frame_slot *slot, const struct can_msg *msg, uint64_t now_ms)
{
    slot->taken_ms = now_ms;
    slot->length = msg->length < sizeof slot->data ? msg->length : sizeof slot->data;
    memcpy(slot->data, msg->data, sizeof slot->data);
}

/* Whether storing `msg` would change more than the slot's age. */
static inline bool frame_slot_changes(const struct frame_slot *slot, const struct can_msg *msg,
                                      uint64_t now_ms, uint32_t timeout_ms)
{
    return slot->length != msg->length || memcmp(slot->data, msg->data, sizeof slot->data) != 0 ||
           (timeout_ms > 0 && now_ms - slot->taken_ms >= timeout_ms);
}

static inline bool frame_slot_fresh(const struct frame_slot *slot, struct freshness *freshness,
                                    uint32_t extra_ms)
{
    return slot->length > 0 && freshness_holds(freshness, slot->taken_ms, extra_ms);
}

/* Fields are UNKNOWN unless they lie wholly inside the frame. */
static inline int32_t frame_slot_u8(const struct frame_slot *slot, size_t at)
{
    return at < slot->length ? slot->data[at] : UNKNOWN;
}

static inline int32_t frame_slot_le16(const struct frame_slot *slot, size_t at)
{
    return at + 2 <= slot->length ? get_le16(slot->data + at) : UNKNOWN;
}

static inline int32_t frame_slot_be16(const struct frame_slot *slot, size_t at)
{
    return at + 2 <= slot->length ? get_be16(slot->data + at) : UNKNOWN;
}

/* These pass UNKNOWN through, so that they can be nested. */
static inline int32_t field_signed16(int32_t raw)
{
    return known(raw) ? (int16_t)raw : UNKNOWN;
}

static inline int32_t field_unless(int32_t raw, int32_t absent)
{
    return raw == absent ? UNKNOWN : raw;
}

static inline int32_t field_scaled(int32_t raw, int32_t zero, int32_t step)
{
    return known(raw) ? clamp32(((int64_t)raw - zero) * step, -INT32_MAX, INT32_MAX) : UNKNOWN;
}

/* Counters overshoot a little; far beyond 100 % it is no percentage at all. */
static inline int32_t field_mpercent(int32_t raw, int32_t step)
{
    int32_t mpercent = field_scaled(raw, 0, step);
    return mpercent > 200000 ? UNKNOWN : min32(mpercent, 100000);
}
