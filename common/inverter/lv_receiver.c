/* Storing frames, and telling the dialects apart. */
#include "common/inverter/lv_receiver.h"

#include "common/inverter/lv_reader.h"

#define LONGEST_TALK_STEP_MS 1000

#define ID_BIT(id) (UINT64_C(1) << ((id)-LV_ID_FIRST))
#define ID_SPAN(first, last) (2 * ID_BIT(last) - ID_BIT(first))

/* Chargers use some of the IDs in between, and must not keep a dead battery online. */
#define BATTERY_IDS                                                                                          \
    (ID_BIT(LV_ID_LIMITS) | ID_SPAN(LV_ID_MAKER_SPECIFIC, LV_ID_MEASUREMENTS) | ID_BIT(LV_ID_FLAGS) |        \
     ID_BIT(LV_ID_ALARMS) | ID_BIT(LV_ID_PERMISSIONS) | ID_SPAN(LV_ID_MAKER, LV_ID_DEYE_CELLS) |             \
     ID_BIT(LV_ID_DEYE_MODULES) | ID_SPAN(LV_ID_NAME, LV_ID_CAPACITY) | ID_SPAN(LV_ID_SERIAL, LV_ID_FAMILY))

#define URGENT_IDS                                                                                           \
    (ID_BIT(LV_ID_LIMITS) | ID_BIT(LV_ID_FLAGS) | ID_BIT(LV_ID_ALARMS) | ID_BIT(LV_ID_PERMISSIONS) |         \
     ID_BIT(LV_ID_MAKER))

static bool is_deye_name(const uint8_t *data, uint8_t length)
{
    return length >= 3 && data[0] == 'D' && data[1] == 'Y' && data[2] >= '0' && data[2] <= '9';
}

/* A Deye can change its profile while it runs. The name changes first, and the sign of the current with it.
 */
static void follow_deye_profile(struct lv_receiver *receiver, const struct can_msg *name)
{
    static const uint16_t native_ids[] = { LV_ID_FLAGS, LV_ID_PERMISSIONS, LV_ID_DEYE_CELLS,
                                           LV_ID_DEYE_MODULES, LV_ID_NAME_2 };
    const struct frame_slot *before = lv_slot(receiver, LV_ID_MAKER);
    bool native = is_deye_name(name->data, name->length);

    if (before->length == 0 || is_deye_name(before->data, before->length) == native)
        return;
    receiver->profile_switched = native != (lv_detect_dialect(receiver) == DIALECT_DEYE);
    for (size_t i = 0; !native && i < ARRAY_SIZE(native_ids); i++)
        receiver->slots[native_ids[i] - LV_ID_FIRST].length = 0;
}

static void latch(uint32_t *latched, const struct frame_slot *slot, size_t at)
{
    *latched =
        (*latched & ~lv_conditions(slot, at, LV_ALARM_FINE)) | lv_conditions(slot, at, LV_ALARM_ACTIVE);
}

static bool same_zeros(const struct frame_slot *limits, const struct can_msg *msg)
{
    return (get_le16(limits->data + 2) == 0) == (get_le16(msg->data + 2) == 0) &&
           (get_le16(limits->data + 4) == 0) == (get_le16(msg->data + 4) == 0);
}

static enum frame_news receive_change(struct lv_receiver *receiver, struct frame_slot *slot,
                                      const struct can_msg *msg, uint64_t now_ms, uint32_t timeout_ms)
{
    /* Limits move all the time, and only one that stops or restarts the current cannot wait. */
    bool routine = msg->id == LV_ID_LIMITS && slot->length > 0 && same_zeros(slot, msg) &&
                   now_ms - slot->taken_ms < timeout_ms;

    if (msg->id == LV_ID_MAKER)
        follow_deye_profile(receiver, msg);
    frame_slot_store(slot, msg, now_ms);
    if (msg->id == LV_ID_ALARMS) {
        latch(&receiver->latched_alarms, slot, 0);
        latch(&receiver->latched_warnings, slot, 4);
    }
    return routine ? FRAME_NEWS_VALUES : FRAME_NEWS_URGENT;
}

enum frame_news lv_receive(struct lv_receiver *receiver, const struct can_msg *msg, uint64_t now_ms,
                           uint32_t timeout_ms)
{
    uint32_t index = msg->id - LV_ID_FIRST;
    if (index >= LV_SLOTS || !(BATTERY_IDS >> index & 1) || msg->length == 0)
        return FRAME_NEWS_NONE;

    uint64_t pause_ms = now_ms - receiver->heard_ms;
    receiver->talk_ms += pause_ms < LONGEST_TALK_STEP_MS ? pause_ms : LONGEST_TALK_STEP_MS;
    receiver->slot_talk_ms[index] = receiver->talk_ms;
    receiver->heard_ms = now_ms;
    receiver->heard = true;

    struct frame_slot *slot = &receiver->slots[index];
    if (URGENT_IDS >> index & 1 && frame_slot_changes(slot, msg, now_ms, timeout_ms))
        return receive_change(receiver, slot, msg, now_ms, timeout_ms);
    if (msg->id == LV_ID_MEASUREMENTS)
        receiver->profile_switched = false;
    frame_slot_store(slot, msg, now_ms);
    return FRAME_NEWS_VALUES;
}

static bool sends(const struct lv_receiver *receiver, unsigned id)
{
    return lv_slot(receiver, id)->length > 0 &&
           receiver->talk_ms - receiver->slot_talk_ms[id - LV_ID_FIRST] < LV_EVIDENCE_MS;
}

/* The name PYLON is no evidence: several other makers use it. */
enum dialect lv_detect_dialect(const struct lv_receiver *receiver)
{
    const struct frame_slot *maker = lv_slot(receiver, LV_ID_MAKER);
    bool named = sends(receiver, LV_ID_MAKER);

    if (sends(receiver, LV_ID_DEYE_CELLS) || sends(receiver, LV_ID_DEYE_MODULES) ||
        (named && is_deye_name(maker->data, maker->length)))
        return DIALECT_DEYE;
    if (named && lv_maker_begins(receiver, "DISCOVER") && sends(receiver, LV_ID_MAKER_SPECIFIC))
        return DIALECT_DISCOVER;
    if (named && lv_maker_begins(receiver, "SIMP BMS"))
        return DIALECT_SIMPBMS;
    if (!sends(receiver, LV_ID_FLAGS))
        return DIALECT_VICTRON;
    if (sends(receiver, LV_ID_MAKER_SPECIFIC) && !sends(receiver, LV_ID_PERMISSIONS) &&
        !sends(receiver, LV_ID_ALARMS))
        return DIALECT_LG;
    return lv_holds_cell_range(lv_slot(receiver, LV_ID_SOC), 4) ? DIALECT_LUXPOWER : DIALECT_PYLONTECH;
}
