/* Apart from table.c, because the linker keeps or drops a file's strings together. */
#include "common/settings/settings.h"

static const char *const help[SETTING_COUNT] = {
#define NUMBER_AT(id, member, key, decimals, min, max, initial, flags, text) [SETTING_INDEX(member)] = (text),
#define CHOICE_AT(id, member, key, list, initial, flags, text) [SETTING_INDEX(member)] = (text),
#include "common/settings/all.def"
};

const char *setting_help(const struct setting *setting)
{
    return help[setting - setting_table];
}
