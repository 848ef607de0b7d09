#include "common/chemistry.h"
#include "common/settings/settings.h"

/* Unless told otherwise, assume thin cables and a small fuse, however large the cells are. */
#define CAUTIOUS_CURRENT_MA 30000
#define CHARGE_TEMPERATURE_MIN_DC 20

static void fill(int32_t *setting, int32_t value)
{
    if (!known(*setting))
        *setting = value;
}

int32_t settings_pack_capacity_mah(const struct settings *settings)
{
    return settings->capacity_mah * settings->strings;
}

int32_t settings_c_rate_ma(const struct settings *settings, int32_t c_rate)
{
    return clamp32((int64_t)settings_pack_capacity_mah(settings) * c_rate, 0, INT32_MAX);
}

static void resolve_voltages(struct settings *settings, const struct chemistry *chemistry)
{
    /* An automatic value gives way to its neighbour, so that lowering one limit needs no second edit. */
    fill(&settings->cell_overvoltage_mv, chemistry->overvoltage_mv);
    fill(&settings->cell_undervoltage_mv, chemistry->undervoltage_mv);
    fill(&settings->cell_charge_mv, min32(chemistry->charge_mv, settings->cell_overvoltage_mv - 50));
    fill(&settings->cell_discharge_mv, max32(chemistry->discharge_mv, settings->cell_undervoltage_mv + 50));
    fill(&settings->cell_float_mv, min32(chemistry->float_mv, settings->cell_charge_mv));
    fill(&settings->cell_storage_mv, min32(chemistry->storage_mv, settings->cell_charge_mv));
    fill(&settings->balance_min_mv, min32(chemistry->balance_min_mv, settings->cell_charge_mv - 50));
    fill(&settings->charge_taper_mv, chemistry->charge_taper_mv);
    fill(&settings->discharge_taper_mv, chemistry->discharge_taper_mv);
    fill(&settings->charge_hysteresis_mv, chemistry->charge_hysteresis_mv);
    fill(&settings->discharge_hysteresis_mv, chemistry->discharge_hysteresis_mv);
}

static void resolve_current(int32_t *max_ma, int32_t *trip_ma, int32_t usual_ma, int32_t hard_ma)
{
    if (known(*trip_ma))
        usual_ma = min32(usual_ma, *trip_ma / 3 * 2);
    fill(max_ma, min32(usual_ma, CAUTIOUS_CURRENT_MA));
    fill(trip_ma, min32(*max_ma / 2 * 3 + 5000, hard_ma));
}

/* How much colder than its reading a cell may be: the sources disagree on these families' zero. */
static int32_t temperature_doubt_dc(const struct settings *settings)
{
    if (settings->temperature_source != TEMPERATURE_FROM_MODULES)
        return 0;
    return settings->modules == MODULES_VW ? 30 : settings->modules == MODULES_OUTLANDER ? 40 : 0;
}

void settings_resolve(const struct settings *stored, struct settings *ret_effective)
{
    const struct chemistry *chemistry = chemistry_of(stored->chemistry);
    const int32_t capacity_mah = settings_pack_capacity_mah(stored);
    struct settings *settings = ret_effective;

    *settings = *stored;
    resolve_voltages(settings, chemistry);
    resolve_current(&settings->charge_max_ma, &settings->charge_trip_ma, capacity_mah / 2,
                    settings_c_rate_ma(stored, chemistry->hard.charge_c_rate));
    resolve_current(&settings->discharge_max_ma, &settings->discharge_trip_ma, capacity_mah,
                    settings_c_rate_ma(stored, chemistry->hard.discharge_c_rate));
    fill(&settings->charge_temperature_min_dc, CHARGE_TEMPERATURE_MIN_DC + temperature_doubt_dc(stored));
    fill(&settings->charge_end_ma, min32(capacity_mah / 50, settings->charge_max_ma / 4));
}
