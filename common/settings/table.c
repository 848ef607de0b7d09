#include "common/settings/settings.h"

#include <string.h>

#define CHOICE_ONE(constant, name) +1 /* NOLINT(bugprone-macro-parentheses): a term of a sum */

const struct setting setting_table[SETTING_COUNT] = {
#define NUMBER_AT(id, member, key, decimals, min, max, initial, flags, help)                                 \
    [SETTING_INDEX(member)] = { key, NULL, min, max, initial, id, decimals, flags },
#define CHOICE_AT(id, member, key, list, initial, flags, help)                                               \
    [SETTING_INDEX(member)] = { key, list(CHOICE_NAME), 0, -1 list(CHOICE_ONE), initial, id, 0, flags },
#include "common/settings/all.def"
};

const struct setting *setting_by_id(uint16_t id)
{
    for (size_t i = 0; i < SETTING_COUNT; i++)
        if (setting_table[i].id == id)
            return &setting_table[i];
    return NULL;
}

const struct setting *setting_by_key(const char *key)
{
    for (size_t i = 0; i < SETTING_COUNT; i++)
        if (text_same_name(setting_table[i].key, key))
            return &setting_table[i];
    return NULL;
}

static size_t offset_of(const struct setting *setting)
{
    return (size_t)(setting - setting_table) * sizeof(int32_t);
}

int32_t setting_get(const struct settings *settings, const struct setting *setting)
{
    int32_t value;

    memcpy(&value, (const char *)settings + offset_of(setting), sizeof value);
    return value;
}

bool setting_allows(const struct setting *setting, int32_t value)
{
    if (!known(value))
        return setting->flags & (SETTING_AUTO | SETTING_REQUIRED);
    return value >= setting->min && value <= setting->max;
}

bool setting_put(struct settings *settings, const struct setting *setting, int32_t value)
{
    if (!setting_allows(setting, value))
        return false;
    memcpy((char *)settings + offset_of(setting), &value, sizeof value);
    return true;
}

void settings_default(struct settings *ret_settings)
{
    for (size_t i = 0; i < SETTING_COUNT; i++)
        setting_put(ret_settings, &setting_table[i], setting_table[i].initial);
}
