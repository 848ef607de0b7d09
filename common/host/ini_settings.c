#include "common/host/ini_settings.h"

#include <string.h>

#include "common/host/ini_keys.h"
#include "common/host/suggest.h"
#include "common/settings/check.h"

static void report_unknown(struct ini_file *file, const struct ini_section *section,
                           const struct ini_entry *entry)
{
    struct suggestion nearest = { .typed = entry->key };

    for (size_t i = 0; i < SETTING_COUNT; i++)
        suggestion_offer(&nearest, setting_table[i].key);
    if (nearest.best)
        ini_error(file, entry->line, "%.60s: no such key in [%s]; did you mean \"%s\"?", entry->key,
                  section->title, nearest.best);
    else
        ini_error(file, entry->line, "%.60s: no such key in [%s]; man packgate.ini lists them", entry->key,
                  section->title);
}

static void read_entry(struct ini_file *file, const struct ini_section *section,
                       const struct ini_entry *entry, struct ini_settings *settings)
{
    const struct setting *setting = setting_by_key(entry->key);
    char buffer[600];
    struct text allowed = text_in(buffer, sizeof buffer);
    int32_t value;

    if (!setting) {
        report_unknown(file, section, entry);
    } else if (setting_parse(setting, entry->value, &value) &&
               setting_put(&settings->values, setting, value)) {
        settings->given[setting - setting_table] = true;
    } else if (setting->decimals > 0 || !ini_refuses_thousands(file, entry, setting->max)) {
        setting_add_allowed(&allowed, setting);
        ini_error(file, entry->line, "%s: \"%.80s\" is not valid; allowed: %s%s", setting->key, entry->value,
                  buffer, !setting->choices && strchr(entry->value, ',') ? ", without a comma" : "");
    }
}

/* With a required setting missing, all that can be judged is a given value against the chemistry's limits. */
static struct refusal check_partial(const struct ini_settings *settings)
{
    struct settings filled = settings->values, effective;

    if (!settings->given[SETTING_INDEX(chemistry)])
        return ACCEPTED;
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++)
        if (setting->flags & SETTING_REQUIRED && !known(setting_get(&filled, setting)))
            setting_put(&filled, setting, setting->choices ? setting->min : setting->max);
    struct refusal refusal = settings_check(&filled, &effective);
    const struct setting *refused = setting_by_id(refusal.setting_id);
    /* Limits for currents depend on the number of strings too, which the controller may hold. */
    bool judged = refusal.reason == REFUSAL_PAST_HARD_LIMIT && refused &&
                  settings->given[refused - setting_table] &&
                  (settings->given[SETTING_INDEX(strings)] || !settings->given[SETTING_INDEX(capacity_mah)]);

    return judged ? refusal : ACCEPTED;
}

static void check_together(struct ini_file *file, const struct ini_section *section,
                           const struct ini_settings *settings)
{
    struct settings effective;
    struct refusal refusal = settings_check(&settings->values, &effective);
    char buffer[300];
    struct text words = text_in(buffer, sizeof buffer);

    if (refusal.reason == REFUSAL_REQUIRED)
        refusal = check_partial(settings);
    if (refusal.reason == REFUSAL_NONE)
        return;
    const struct setting *blamed = setting_by_id(refusal.setting_id);

    if (!blamed || !settings->given[blamed - setting_table])
        blamed = setting_by_id(refusal.other_id);
    refusal_add_words(&words, refusal);
    ini_error(file, ini_line_of(section, blamed ? blamed->key : ""), "%s", buffer);
}

void ini_read_settings(struct ini_file *file, const struct ini_section *section,
                       struct ini_settings *ret_settings)
{
    unsigned errors_before = file->error_count;

    memset(ret_settings, 0, sizeof *ret_settings);
    settings_default(&ret_settings->values);
    if (!section)
        return;
    ret_settings->present = true;
    for (size_t i = 0; i < section->entry_count; i++)
        read_entry(file, section, &section->entries[i], ret_settings);
    if (file->error_count == errors_before)
        check_together(file, section, ret_settings);
}

static void print_setting(FILE *out, const char *prefix, const struct settings *values, size_t row)
{
    char buffer[64];
    struct text value = text_in(buffer, sizeof buffer);

    setting_add_value(&value, &setting_table[row], setting_get(values, &setting_table[row]));
    fprintf(out, "%s%s = %s\n", prefix, setting_table[row].key, buffer);
}

void ini_print_settings(FILE *out, const struct ini_settings *settings)
{
    struct settings effective;

    for (size_t row = 0; row < SETTING_COUNT; row++)
        if (settings->given[row])
            print_setting(out, "", &settings->values, row);
    if (settings_check(&settings->values, &effective).reason != REFUSAL_NONE) {
        fputs("; The rest stays as the controller stores it.\n", out);
        return;
    }
    fputs("; The rest stays as the controller stores it. On a new one, that is:\n", out);
    for (size_t row = 0; row < SETTING_COUNT; row++)
        if (!settings->given[row])
            print_setting(out, "; ", &effective, row);
}
