/*
 * The controller's settings. One table drives the ini file, the CAN link, storage, the console and the
 * manual.
 *
 * A set "as stored" may hold UNKNOWN for "auto" or "not set". settings_resolve() makes the effective set.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/choice.h"
#include "common/number.h"
#include "common/roles.h"
#include "common/text.h"

#define OUTPUTS_MAX 12
#define INPUTS_MAX 8

enum setting_flags {
    SETTING_LIVE = 1,     /* may change while the contactors are closed */
    SETTING_AUTO = 2,     /* may be UNKNOWN, written "auto" */
    SETTING_REQUIRED = 4, /* has no default; UNKNOWN until it is set */
    SETTING_HEX = 8,      /* a CAN ID or a mask, written as 0x1F0 */
};

enum {
    SETTING_NO,
    SETTING_YES
};

#define CHOICES(tag, list)                                                                                   \
    enum tag {                                                                                               \
        list(CHOICE_ENUM)                                                                                    \
    };
#include "common/settings/all.def"

struct settings {
#define MEMBER(declaration) declaration;
#include "common/settings/all.def"
};

#define SETTING_COUNT (sizeof(struct settings) / sizeof(int32_t))

struct setting {
    const char *key;
    const char *choices; /* for choice_name(); NULL for a number */
    int32_t min, max, initial;
    uint16_t id;
    uint8_t decimals;
    uint8_t flags;
};

/* Row n describes the nth int32_t of struct settings. */
extern const struct setting setting_table[SETTING_COUNT];

#define SETTING_INDEX(member) (offsetof(struct settings, member) / sizeof(int32_t))
#define SETTING(member) (&setting_table[SETTING_INDEX(member)])

/* NULL if there is none. Keys match in any letter case. */
const struct setting *setting_by_id(uint16_t id);
const struct setting *setting_by_key(const char *key);

/* A sentence without its full stop. The linker leaves these out of the images. */
const char *setting_help(const struct setting *setting);

void settings_default(struct settings *ret_settings);
int32_t setting_get(const struct settings *settings, const struct setting *setting);
bool setting_allows(const struct setting *setting, int32_t value);
/* False, with nothing changed, if the value is out of range. */
bool setting_put(struct settings *settings, const struct setting *setting, int32_t value);

/* Reads a value as people write it. False if it is malformed, ambiguous or out of range. */
bool setting_parse(const struct setting *setting, const char *string, int32_t *ret_value);
void setting_add_value(struct text *text, const struct setting *setting, int32_t value);
/* "3000 to 4250, or auto"; "ev, ess, evcc, gateway". */
void setting_add_allowed(struct text *text, const struct setting *setting);

/* Fills in each "auto" that follows from the chemistry and capacity. Needs every required setting. */
void settings_resolve(const struct settings *stored, struct settings *ret_effective);

/* Of all strings together. */
int32_t settings_pack_capacity_mah(const struct settings *settings);
/* The chemistry's hard limit for a current. */
int32_t settings_c_rate_ma(const struct settings *settings, int32_t c_rate);
