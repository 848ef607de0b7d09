/* Why a set of settings is refused. */
#pragma once

#include "common/settings/settings.h"

/* Sent on the bus, so the list only grows at its end. %1 and %2 stand for the two settings' keys. */
/* clang-format off */
#define REFUSAL_REASONS(X)                                                                                   \
    X(REFUSAL_NONE, "accepted")                                                                              \
    X(REFUSAL_REQUIRED, "%1 must be set")                                                                    \
    X(REFUSAL_OUT_OF_RANGE, "%1 is out of range")                                                            \
    X(REFUSAL_PAST_HARD_LIMIT, "%1 is past the hard limit of this chemistry")                                \
    X(REFUSAL_NOT_BELOW, "%1 must be below %2")                                                              \
    X(REFUSAL_ABOVE, "%1 must not be above %2")                                                              \
    X(REFUSAL_CONFLICT, "%1 cannot be used with this %2")                                                    \
    X(REFUSAL_NEEDS, "%1 needs %2 to be set for it")                                                         \
    X(REFUSAL_BOARD_LACKS, "%1 needs hardware that this board lacks")                                        \
    X(REFUSAL_BIT_RATES, "%1 and %2 need different bit rates on one CAN port")                               \
    X(REFUSAL_IDS, "%1 and %2 use the same IDs on one CAN port")                                             \
    X(REFUSAL_FOREIGN_FRAMES, "%1 allows no other frames on its CAN port, and %2 is there")                  \
    X(REFUSAL_BUS_LOAD, "%1 and the other devices would overload their CAN port")                            \
    X(REFUSAL_PACK_VOLTAGE, "%1 does not work at this pack's voltage")                                       \
    X(REFUSAL_NO_OUTPUT, "%1 needs an output that no out setting provides")                                  \
    X(REFUSAL_NO_INPUT, "%1 needs an input that no in setting provides")                                     \
    X(REFUSAL_CONNECTED, "%1 can change only while the pack is disconnected")                                \
    X(REFUSAL_UNKNOWN_SETTING, "the controller's firmware does not know %1")                                 \
    X(REFUSAL_DAMAGED, "the settings were damaged on their way")                                             \
    X(REFUSAL_TOO_LARGE, "the settings do not fit the controller's memory")                                  \
    X(REFUSAL_STORAGE, "the controller could not store the settings")                                        \
    X(REFUSAL_BUSY, "the controller is busy with another change")

enum refusal_reason { REFUSAL_REASONS(CHOICE_ENUM) };
/* clang-format on */

struct refusal {
    uint8_t reason;
    uint16_t setting_id, other_id; /* 0 for none */
};

#define ACCEPTED ((struct refusal){ REFUSAL_NONE, 0, 0 })

/* Either setting may be NULL. */
struct refusal refuse(enum refusal_reason reason, const struct setting *setting, const struct setting *other);
void refusal_add_words(struct text *text, struct refusal refusal);

/*
 * Checks each setting, alone and against the others, and resolves the set if it is complete.
 * What depends on the board and its devices is the controller's to check.
 */
struct refusal settings_check(const struct settings *stored, struct settings *ret_effective);
