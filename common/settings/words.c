/* Settings' values as people write them. */
#include "common/settings/settings.h"

#include <string.h>

static bool is_no_yes(const struct setting *setting)
{
    return setting->max == SETTING_YES && strcmp(setting->choices, "no") == 0;
}

static int32_t find_choice(const struct setting *setting, const char *string)
{
    static const char pairs[] = "no\0yes\0off\0on\0false\0true\0"
                                "0\0"
                                "1\0";

    if (is_no_yes(setting))
        return choice_find(pairs, string) % 2;
    return choice_find(setting->choices, string);
}

bool setting_parse(const struct setting *setting, const char *string, int32_t *ret_value)
{
    int32_t value;

    if (setting->flags & SETTING_AUTO && text_same_name(string, "auto"))
        value = UNKNOWN;
    else if (setting->choices)
        value = find_choice(setting, string);
    else if (!text_parse_fixed(string, setting->decimals, &value) &&
             !(setting->flags & SETTING_HEX && text_parse_hex(string, &value)))
        return false;

    if (!setting_allows(setting, value) ||
        (setting->decimals == 0 && text_may_mark_thousands(string, setting->max)))
        return false;
    *ret_value = value;
    return true;
}

static void add_hex(struct text *text, int32_t value)
{
    text_add(text, "0x");
    text_add_hex(text, (uint32_t)value, (uint32_t)value > 0xFFF ? 8 : 3);
}

void setting_add_value(struct text *text, const struct setting *setting, int32_t value)
{
    const char *name = setting->choices ? choice_name(setting->choices, value) : NULL;

    if (!known(value))
        text_add(text, setting->flags & SETTING_AUTO ? "auto" : "unset");
    else if (name)
        text_add(text, name);
    else if (setting->flags & SETTING_HEX)
        add_hex(text, value);
    else
        text_add_short(text, value, setting->decimals);
}

void setting_add_allowed(struct text *text, const struct setting *setting)
{
    if (setting->choices) {
        for (int32_t choice = 0; choice <= setting->max; choice++) {
            text_add(text, choice > 0 ? ", " : "");
            setting_add_value(text, setting, choice);
        }
    } else {
        setting_add_value(text, setting, setting->min);
        text_add(text, " to ");
        setting_add_value(text, setting, setting->max);
    }
    if (setting->flags & SETTING_AUTO)
        text_add(text, ", or auto");
}
