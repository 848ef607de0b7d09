#include "firmware/core/hazards.h"

#include "common/chemistry.h"

#define VOLTAGE_HYSTERESIS_MV 20
#define TEMPERATURE_HYSTERESIS_DC 20
#define SENSOR_START_MS 2000U
/* Above a sensor's offset, and above what inverters leak at a limit of zero. */
#define CURRENT_TOLERANCE_MA 1500
#define NO_HARD_LIMIT INT32_MAX

static enum evidence above(const struct extreme *reading, int32_t limit, int32_t hard_limit,
                           int32_t hysteresis)
{
    if (!known(reading->value))
        return EVIDENCE_NONE;
    if (reading->agreed > hard_limit)
        return EVIDENCE_HARD;
    if (reading->value > limit)
        return EVIDENCE_PRESENT;
    if (reading->latest > limit)
        return EVIDENCE_SUSPECT;
    return reading->value > limit - hysteresis ? EVIDENCE_LINGERING : EVIDENCE_NONE;
}

/* Turns "below" into "above". */
static struct extreme negated(const struct extreme *reading)
{
    if (!known(reading->value))
        return *reading;
    return (struct extreme){ -reading->latest, -reading->value, -reading->agreed, reading->place };
}

static void check(struct findings *findings, enum fault_id fault, const struct extreme *reading,
                  int32_t limit, int32_t hard_limit, int32_t hysteresis)
{
    findings_add(findings, fault, above(reading, limit, hard_limit, hysteresis), reading->place);
}

static void check_spread(const struct cycle *cycle, const struct hard_limits *hard, struct findings *findings)
{
    const struct extreme *high = &cycle->pack->cell_high, *low = &cycle->pack->cell_low;

    if (!cycle->pack->cells_whole)
        return;

    const int32_t mean_mv = cycle->pack->cell_mean_mv;
    const struct extreme spread = {
        .latest = high->latest - low->latest,
        .value = high->value - low->value,
        .agreed = high->agreed - low->agreed,
        .place = high->value - mean_mv > mean_mv - low->value ? high->place : low->place,
    };

    check(findings, FAULT_CELL_SPREAD, &spread, cycle->settings->spread_trip_mv, hard->spread_mv,
          VOLTAGE_HYSTERESIS_MV);
    check(findings, FAULT_CELL_IMBALANCE, &spread, cycle->settings->spread_warning_mv, NO_HARD_LIMIT,
          cycle->settings->spread_warning_mv / 10);
}

static void check_voltages(const struct cycle *cycle, const struct hard_limits *hard,
                           struct findings *findings)
{
    const struct settings *settings = cycle->settings;
    const struct extreme *high = &cycle->pack->cell_high, low = negated(&cycle->pack->cell_low);
    /* A cell that is being charged to its target is not a reason to warn. */
    const int32_t high_warning_mv = max32(settings->cell_overvoltage_mv - settings->voltage_warning_mv,
                                          settings->cell_charge_mv + VOLTAGE_HYSTERESIS_MV);

    check(findings, FAULT_CELL_OVERVOLTAGE, high, settings->cell_overvoltage_mv, hard->cell_max_mv,
          VOLTAGE_HYSTERESIS_MV);
    check(findings, FAULT_CELL_VOLTAGE_HIGH, high, high_warning_mv, NO_HARD_LIMIT, VOLTAGE_HYSTERESIS_MV);
    /* An empty cell springs back once unloaded, so only a real charge may clear this. */
    check(findings, FAULT_CELL_UNDERVOLTAGE, &low, -settings->cell_undervoltage_mv, -hard->cell_min_mv,
          settings->discharge_hysteresis_mv);
    check(findings, FAULT_CELL_VOLTAGE_LOW, &low,
          -settings->cell_undervoltage_mv - settings->voltage_warning_mv, NO_HARD_LIMIT,
          VOLTAGE_HYSTERESIS_MV);
    check_spread(cycle, hard, findings);
}

static void check_temperatures(const struct cycle *cycle, const struct hard_limits *hard,
                               struct findings *findings)
{
    const struct settings *settings = cycle->settings;
    const struct extreme *hot = &cycle->pack->hottest, cold = negated(&cycle->pack->coldest);
    const int32_t warning_dc = settings->temperature_warning_dc;

    check(findings, FAULT_OVERTEMPERATURE, hot, settings->temperature_max_dc, hard->max_dc,
          TEMPERATURE_HYSTERESIS_DC);
    check(findings, FAULT_TEMPERATURE_HIGH, hot, settings->temperature_max_dc - warning_dc, NO_HARD_LIMIT,
          TEMPERATURE_HYSTERESIS_DC);
    check(findings, FAULT_UNDERTEMPERATURE, &cold, -settings->temperature_min_dc, -hard->min_dc,
          TEMPERATURE_HYSTERESIS_DC);
    check(findings, FAULT_TEMPERATURE_LOW, &cold, -settings->temperature_min_dc - warning_dc, NO_HARD_LIMIT,
          TEMPERATURE_HYSTERESIS_DC);
    /* These include the limit itself, where the taper is already zero, so that their hysteresis covers it. */
    check(findings, FAULT_CHARGE_OVERTEMPERATURE, hot, settings->charge_temperature_max_dc - 1,
          hard->charge_max_dc, TEMPERATURE_HYSTERESIS_DC);
    check(findings, FAULT_CHARGE_UNDERTEMPERATURE, &cold, -settings->charge_temperature_min_dc - 1,
          -hard->charge_min_dc, TEMPERATURE_HYSTERESIS_DC);
}

static void check_allowance(struct findings *findings, enum fault_id fault, const struct extreme *current,
                            int32_t allowed_ma)
{
    if (known(allowed_ma))
        check(findings, fault, current, allowed_ma + allowed_ma / 5 + CURRENT_TOLERANCE_MA, NO_HARD_LIMIT, 0);
}

static void check_trip(struct findings *findings, enum fault_id fault, const struct extreme *current,
                       int32_t trip_ma, int32_t chemistry_ma)
{
    check(findings, fault, current, trip_ma, min32(2 * trip_ma, chemistry_ma), 0);
}

/* A hard temperature limit forbids charging, not using the pack. So only a charge current there trips it. */
static void check_harmful_charge(struct findings *findings, enum fault_id cause, int32_t current_ma)
{
    const bool sign_in_doubt = findings_show(findings, FAULT_CURRENT_REVERSED, EVIDENCE_PRESENT);
    const int32_t charge_ma = sign_in_doubt ? abs32(current_ma) : current_ma;

    if (findings_show(findings, cause, EVIDENCE_HARD) && charge_ma > CURRENT_TOLERANCE_MA)
        findings_add(findings, FAULT_CHARGED_PAST_LIMIT, EVIDENCE_PRESENT, findings->places[cause]);
}

static void check_currents(const struct cycle *cycle, const struct hard_limits *hard,
                           struct allowance allowance, struct findings *findings)
{
    const struct settings *settings = cycle->settings;
    const struct samples *current = &cycle->pack->current_ma;

    if (!known(current->median))
        return;

    const struct extreme charge = { current->latest, current->median, current->low, PLACE_NONE };
    const struct extreme discharge = { -current->latest, -current->median, -current->high, PLACE_NONE };

    check_trip(findings, FAULT_CHARGE_OVERCURRENT, &charge, settings->charge_trip_ma,
               settings_c_rate_ma(settings, hard->charge_c_rate));
    check_trip(findings, FAULT_DISCHARGE_OVERCURRENT, &discharge, settings->discharge_trip_ma,
               settings_c_rate_ma(settings, hard->discharge_c_rate));
    check_allowance(findings, FAULT_CHARGE_LIMIT_EXCEEDED, &charge, allowance.charge_ma);
    check_allowance(findings, FAULT_CHARGE_LIMIT_IGNORED, &charge, allowance.charge_ma);
    check_allowance(findings, FAULT_DISCHARGE_LIMIT_EXCEEDED, &discharge, allowance.discharge_ma);
    /* An empty pack closes for charging only, so there a warning would let the load drain it further. */
    if (settings->discharge_enforcement == ENFORCE_DISCONNECT ||
        findings_show(findings, FAULT_CELL_UNDERVOLTAGE, EVIDENCE_PRESENT))
        check_allowance(findings, FAULT_DISCHARGE_LIMIT_IGNORED, &discharge, allowance.discharge_ma);
    check_harmful_charge(findings, FAULT_CHARGE_OVERTEMPERATURE, current->median);
    check_harmful_charge(findings, FAULT_CHARGE_UNDERTEMPERATURE, current->median);
}

static void check_place(struct findings *findings, enum fault_id fault, uint16_t place)
{
    if (place != PLACE_NONE)
        findings_add(findings, fault, EVIDENCE_PRESENT, place);
}

static void check_modules(const struct cycle *cycle, uint32_t running_ms, struct findings *findings)
{
    const struct settings *settings = cycle->settings;
    const struct summary *pack = cycle->pack;

    check_place(findings, FAULT_SENSE_WIRE_OPEN, pack->open_wire);
    if (pack->open_wire_agreed)
        findings_add(findings, FAULT_SENSE_WIRE_OPEN, EVIDENCE_HARD, pack->open_wire);
    findings_add_if(findings, FAULT_CELL_COUNT,
                    pack->all_answer && pack->cell_count != settings->cells_in_series * settings->strings);
    findings_add_if(findings, FAULT_TEMPERATURE_WAIVED, settings->temperature_source == TEMPERATURE_WAIVED);
    if (running_ms < cycle->measurements->timing.start_ms)
        return;
    check_place(findings, FAULT_MODULE_SILENT, pack->silent_module);
    check_place(findings, FAULT_MODULE_FRAME_MISSING, pack->partial_module);
    check_place(findings, FAULT_TEMPERATURE_SENSOR, pack->broken_sensor);
    /* Modules that answer in full and still give no temperature have no sensor that the driver trusts. */
    findings_add_if(findings, FAULT_TEMPERATURE_UNTRUSTED,
                    settings->temperature_source == TEMPERATURE_FROM_MODULES && pack->all_answer &&
                        !pack->sensors_whole && (pack->partial_module | pack->broken_sensor) == PLACE_NONE);
}

static void check_sensors(const struct cycle *cycle, uint32_t running_ms, struct findings *findings)
{
    const struct settings *settings = cycle->settings;
    const bool has_current = settings->current_sensor != CURRENT_NONE;

    /* The other modes usually have no sensor, and no contactor to protect with. */
    findings_add_if(findings, FAULT_NO_CURRENT_SENSOR, !has_current && mode_has_contactors(settings));
    if (running_ms < SENSOR_START_MS + cycle->measurements->timing.start_ms)
        return;
    findings_add_if(findings, FAULT_CURRENT_SENSOR, has_current && !known(cycle->pack->current_ma.median));
    findings_add_if(findings, FAULT_LINK_VOLTAGE_SENSOR,
                    settings->link_voltage != LINK_VOLTAGE_NONE && !known(cycle->pack->link_mv.median));
}

void hazards_find(const struct cycle *cycle, struct allowance allowance, uint32_t running_ms,
                  struct findings *findings)
{
    const struct hard_limits *hard = &chemistry_of(cycle->settings->chemistry)->hard;

    check_voltages(cycle, hard, findings);
    check_temperatures(cycle, hard, findings);
    check_currents(cycle, hard, allowance, findings);
    check_modules(cycle, running_ms, findings);
    check_sensors(cycle, running_ms, findings);
}
