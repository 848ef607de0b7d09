#include "common/settings/check.h"

#include "common/chemistry.h"

static const uint8_t ordered_pairs[][2] = {
#define ORDERED(low, high) { SETTING_INDEX(low), SETTING_INDEX(high) },
#include "common/settings/all.def"
};
_Static_assert(SETTING_COUNT <= UINT8_MAX, "ordered_pairs holds indices in a byte");

struct refusal refuse(enum refusal_reason reason, const struct setting *setting, const struct setting *other)
{
    return (struct refusal){ (uint8_t)reason, setting ? setting->id : 0, other ? other->id : 0 };
}

static void add_key(struct text *text, uint16_t id)
{
    const struct setting *setting = setting_by_id(id);

    text_add(text, setting ? setting->key : "setting ");
    if (!setting)
        text_add_fixed(text, id, 0);
}

void refusal_add_words(struct text *text, struct refusal refusal)
{
    const char *words = choice_name(REFUSAL_REASONS(CHOICE_NAME), refusal.reason);

    if (!words)
        words = "%1 is refused for a reason that this release does not know";
    for (; *words; words++) {
        if (*words == '%')
            add_key(text, *++words == '1' ? refusal.setting_id : refusal.other_id);
        else
            text_add_char(text, *words);
    }
}

static struct refusal check_each(const struct settings *settings)
{
    for (const struct setting *setting = setting_table; setting < setting_table + SETTING_COUNT; setting++) {
        const int32_t value = setting_get(settings, setting);

        if (!known(value) && setting->flags & SETTING_REQUIRED)
            return refuse(REFUSAL_REQUIRED, setting, NULL);
        if (!setting_allows(setting, value))
            return refuse(REFUSAL_OUT_OF_RANGE, setting, NULL);
    }
    return ACCEPTED;
}

static struct refusal check_hard_limits(const struct settings *settings)
{
    const struct hard_limits *hard = &chemistry_of(settings->chemistry)->hard;
    const int32_t charge_ma = settings_c_rate_ma(settings, hard->charge_c_rate);
    const int32_t discharge_ma = settings_c_rate_ma(settings, hard->discharge_c_rate);
    const struct {
        const struct setting *setting;
        int32_t min, max;
    } bounds[] = {
        { SETTING(cell_overvoltage_mv), hard->cell_min_mv, hard->cell_max_mv },
        { SETTING(cell_undervoltage_mv), hard->cell_min_mv, hard->cell_max_mv },
        { SETTING(spread_trip_mv), 0, hard->spread_mv },
        { SETTING(temperature_max_dc), hard->min_dc, hard->max_dc },
        { SETTING(temperature_min_dc), hard->min_dc, hard->max_dc },
        { SETTING(charge_temperature_max_dc), hard->charge_min_dc, hard->charge_max_dc },
        { SETTING(charge_temperature_min_dc), hard->charge_min_dc, hard->charge_max_dc },
        { SETTING(charge_max_ma), 0, charge_ma - 1 },
        { SETTING(charge_trip_ma), 0, charge_ma },
        { SETTING(discharge_max_ma), 0, discharge_ma - 1 },
        { SETTING(discharge_trip_ma), 0, discharge_ma },
    };

    for (size_t i = 0; i < ARRAY_SIZE(bounds); i++) {
        const int32_t value = setting_get(settings, bounds[i].setting);

        if (value < bounds[i].min || value > bounds[i].max)
            return refuse(REFUSAL_PAST_HARD_LIMIT, bounds[i].setting, NULL);
    }
    return ACCEPTED;
}

static struct refusal check_order(const struct settings *settings)
{
    for (size_t i = 0; i < ARRAY_SIZE(ordered_pairs); i++) {
        const struct setting *low = &setting_table[ordered_pairs[i][0]];
        const struct setting *high = &setting_table[ordered_pairs[i][1]];

        if (known(setting_get(settings, high)) && setting_get(settings, low) >= setting_get(settings, high))
            return refuse(REFUSAL_NOT_BELOW, low, high);
    }
    if (settings->cell_float_mv > settings->cell_charge_mv)
        return refuse(REFUSAL_ABOVE, SETTING(cell_float_mv), SETTING(cell_charge_mv));
    if (settings->cell_storage_mv > settings->cell_charge_mv)
        return refuse(REFUSAL_ABOVE, SETTING(cell_storage_mv), SETTING(cell_charge_mv));
    return ACCEPTED;
}

static struct refusal check_combinations(const struct settings *settings)
{
    if (settings->strings > settings->module_count)
        return refuse(REFUSAL_ABOVE, SETTING(strings), SETTING(module_count));
    /* Only a stationary pack may rely on a breaker that somebody closes by hand. */
    if (settings->disconnect == DISCONNECT_SHUNT_TRIP && settings->mode != MODE_ESS)
        return refuse(REFUSAL_CONFLICT, SETTING(disconnect), SETTING(mode));
    return ACCEPTED;
}

struct refusal settings_check(const struct settings *stored, struct settings *ret_effective)
{
    struct refusal refusal = check_each(stored);

    if (refusal.reason)
        return refusal;
    settings_resolve(stored, ret_effective);
    refusal = check_hard_limits(ret_effective);
    if (!refusal.reason)
        refusal = check_order(ret_effective);
    return refusal.reason ? refusal : check_combinations(ret_effective);
}
