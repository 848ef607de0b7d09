/* packgate's own frames, between a controller and the daemon. docs/can.md describes them. All little endian.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "common/can_msg.h"
#include "common/settings/check.h"

/* Rises only when an existing field changes its meaning. New pages, fields and commands leave it alone. */
#define LINK_VERSION 1

#define LINK_ID_COMMAND 0x598
#define LINK_ID_FAULTS 0x59A
#define LINK_ID_STATUS 0x59B
#define LINK_ID_REPLY 0x59C
#define LINK_ID_LAST 0x59F /* the rest are reserved */

#define LINK_STATUS_FRAMES_PER_S 60

/* With eight bytes of data, and the worst case of stuff bits. */
#define CAN_FRAME_BITS 135U
#define CAN_EXTENDED_FRAME_BITS 160U

/* Codes below LINK_IDENTIFY are the Battery Gateway's. */
enum link_code {
    LINK_IDENTIFY = 0x40, /* send every status page now */
    LINK_BEGIN = 0x41,    /* key: LINK_VERSION. Stages a copy of the stored settings */
    LINK_STAGE = 0x42,    /* key: a setting's id; value */
    LINK_COMMIT = 0x43,   /* value: the checksum of the whole staged set */
    LINK_READ = 0x44,     /* key: enum link_view */
    LINK_EVENT = 0x45,    /* value: a sequence. Send the oldest event after it */
    LINK_RESET_FAULTS = 0x46,
    LINK_RESET_SOC = 0x47,
    LINK_CLOCK = 0x48,   /* key: local time's offset in minutes, signed; value: seconds since 1970 */
    LINK_RESTART = 0x49, /* key: 1 for the bootloader; value: the controller's unique ID */
    LINK_REQUEST = 0x50, /* plus an enum link_request. key: seconds that it lasts, 0 for no end; value */

    /* Only in replies. */
    LINK_SETTING = 0x60,    /* key: id; value. After the last, key 0 and the checksum of those sent */
    LINK_EVENT_WORD = 0x61, /* key: index, and the count of words times 256; value */
    LINK_RESULT = 0x62,     /* see link_result() */
};

enum link_view {
    LINK_VIEW_STORED,
    LINK_VIEW_EFFECTIVE
};

/* Each can only tighten what the settings allow. The value UNKNOWN withdraws it; the last two take 1. */
enum link_request {
    LINK_REQUEST_CHARGE_MAX_MA,
    LINK_REQUEST_DISCHARGE_MAX_MA,
    LINK_REQUEST_SOC_CEILING_CPCT,
    LINK_REQUEST_STORAGE,
    LINK_REQUEST_STOP,
    LINK_REQUEST_COUNT
};

/* In a result, beside enum refusal_reason. */
#define LINK_UNSUPPORTED 0xFF

/* A command or a reply. A reply repeats the tag of its command. */
struct link_message {
    uint8_t code, tag;
    uint16_t key;
    int32_t value;
};

struct can_msg link_encode(uint32_t id, struct link_message message);
/* False for another ID, a short frame, or a command of the Battery Gateway's. */
bool link_decode(const struct can_msg *msg, uint32_t id, struct link_message *ret_message);

struct link_message link_result(uint8_t tag, struct refusal refusal);
struct refusal link_refusal(struct link_message result);

/* A set's checksum is the sum of these over its settings, so their order does not matter. */
uint32_t link_setting_checksum(uint16_t id, int32_t value);
/* What to add to a set's checksum as one setting changes. */
uint32_t link_checksum_change(uint16_t id, int32_t before, int32_t after);
uint32_t link_settings_checksum(const struct settings *settings);
