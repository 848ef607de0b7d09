/* The fault table, and the causes that limit a current. */
#pragma once

#include <stdint.h>

#include "common/choice.h"
#include "common/text.h"

enum fault_id {
#define FAULT(id, constant, ...) FAULT_##constant = (id),
#include "common/faults.def"
#undef FAULT
    FAULT_COUNT
};

#define FAULT_BIT(id) (UINT64_C(1) << (id))

/* In rising order of severity. At a hard limit, all from REACT_RETRY up open at once. */
enum fault_reaction {
    REACT_WARN,
    REACT_NO_CHARGE,
    REACT_NO_DISCHARGE,
    REACT_NO_CLOSE,       /* a closed pack carries on */
    REACT_RETRY,          /* precharge has stopped, and may be tried again */
    REACT_CHARGE_ONLY,    /* unload and open; it may then close for charging */
    REACT_UNLOAD,         /* zero limits, a bounded wait for the current to fall, then open */
    REACT_UNLOAD_BRIEFLY, /* the same with a short bound, because the controller is partly blind */
    REACT_TRIP,           /* open at once */
};

enum fault_clearing {
    CLEAR_SELF,             /* when the cause has gone */
    CLEAR_SELF_UNLESS_HARD, /* the same, but a hard limit needs a reset */
    CLEAR_RESET,            /* needs a reset if it disconnected the pack; in mode ev, key off will do */
    CLEAR_RESET_IF_HARD,    /* the same, but a hard limit always needs a reset, and the key will not do */
};

/* What a fault's `place` counts. */
enum fault_place {
    PLACE_PACK,
    PLACE_MODULE,
    PLACE_CELL,
    PLACE_SENSOR,
};

#define DEBOUNCE_CONFIGURED UINT16_MAX

struct fault {
    const char *name;
    uint16_t debounce_ms;
    uint8_t reaction; /* enum fault_reaction */
    uint8_t clearing; /* enum fault_clearing */
    uint8_t place;    /* enum fault_place */
    int8_t alarm;     /* the nearest enum bms_alarm of the inverter protocols, or -1 */
};

extern const struct fault fault_table[FAULT_COUNT];

/* Sentences without their full stop, for people. The linker leaves them out of the images. */
const char *fault_meaning(enum fault_id id);
const char *fault_remedy(enum fault_id id);

/* Adds " at module 2 cell 4", or nothing. `place` comes from place_of(). */
void fault_add_place(struct text *text, enum fault_id id, uint16_t place);

/* A module and a cell or sensor in it, both from 0 here and from 1 wherever a person reads them. */
#define PLACE_NONE 0

static inline uint16_t place_of(unsigned module, unsigned position)
{
    return (uint16_t)((module + 1) << 8 | (position + 1));
}

static inline unsigned place_module(uint16_t place)
{
    return (unsigned)(place >> 8) - 1;
}

static inline unsigned place_position(uint16_t place)
{
    return (unsigned)(place & 0xFF) - 1;
}

/* clang-format off */
#define LIMIT_CAUSES(X)                                                                                      \
    X(CAUSE_MAXIMUM, "maximum")             /* the configured maximum: nothing holds it back */              \
    X(CAUSE_STARTING, "starting")                                                                            \
    X(CAUSE_NOT_REQUESTED, "not_requested") /* key off, unplugged, or the enable input is off */             \
    X(CAUSE_PRECHARGING, "precharging")                                                                      \
    X(CAUSE_RISING, "rising")               /* on its slow way back up */                                    \
    X(CAUSE_CELL_HIGH, "cell_high")                                                                          \
    X(CAUSE_CELL_LOW, "cell_low")                                                                            \
    X(CAUSE_HOT, "hot")                                                                                      \
    X(CAUSE_COLD, "cold")                                                                                    \
    X(CAUSE_FULL, "full")                                                                                    \
    X(CAUSE_STORAGE, "storage")                                                                              \
    X(CAUSE_SOC_CEILING, "soc_ceiling")                                                                      \
    X(CAUSE_ALTERNATE_CURRENT, "alternate_current")                                                          \
    X(CAUSE_MAINS, "mains")                 /* the charging station or its cable */                          \
    X(CAUSE_PLUGGED_IN, "plugged_in")       /* no driving while charging */                                  \
    X(CAUSE_REMOTE, "remote")                                                                                \
    X(CAUSE_GATEWAY, "gateway")             /* mode gateway decides nothing */                               \
    X(CAUSE_NO_READING, "no_reading")

enum limit_cause { LIMIT_CAUSES(CHOICE_ENUM) CAUSE_COUNT };
/* clang-format on */

/* A cause is an enum limit_cause, or a fault. */
#define CAUSE_FAULT(id) ((uint8_t)(128 + (id)))

/* "unknown" for a cause from a later release. */
const char *cause_name(uint8_t cause);
