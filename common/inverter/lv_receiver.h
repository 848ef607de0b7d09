/* Reads 0x351-0x382 in any maker's dialect. */
#pragma once

#include "common/frame_slot.h"
#include "common/inverter/dialect.h"
#include "common/inverter/lv_ids.h"

#define LV_SLOTS (LV_ID_LAST - LV_ID_FIRST + 1)
#define LV_EVIDENCE_MS 5000

/* All zeros is a receiver that has heard nothing. */
struct lv_receiver {
    struct frame_slot slots[LV_SLOTS];
    /* Evidence of a dialect ages on a clock that all but stops during silence. So it expires when the battery
     * goes on without it, but a battery that returns is understood from its first frame. */
    uint64_t talk_ms, slot_talk_ms[LV_SLOTS];
    uint64_t heard_ms;
    bool heard;
    bool profile_switched;                     /* a Deye changed its sign since the stored 0x356 */
    uint32_t latched_alarms, latched_warnings; /* SMA's reading of 0x35A */
};

static inline const struct frame_slot *lv_slot(const struct lv_receiver *receiver, unsigned id)
{
    return &receiver->slots[id - LV_ID_FIRST];
}

enum frame_news lv_receive(struct lv_receiver *receiver, const struct can_msg *msg, uint64_t now_ms,
                           uint32_t timeout_ms);

/* Never DIALECT_AUTO: with no evidence it is Victron's, which the others vary. */
enum dialect lv_detect_dialect(const struct lv_receiver *receiver);

void lv_read(const struct lv_receiver *receiver, const struct dialect_options *options,
             struct freshness *freshness, struct telemetry *telemetry);
