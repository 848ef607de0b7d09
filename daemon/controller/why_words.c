#include "daemon/controller/why_words.h"

#include <stddef.h>

#include "common/faults.h"

/* clang-format off */
static const struct why_words either_way[CAUSE_COUNT] = {
    [CAUSE_STARTING] = { "the controller is waiting for its first readings", "Wait a few seconds" },
    [CAUSE_NOT_REQUESTED] = { "nothing asks for the pack: the key is off, it is unplugged, or the enable input is off",
                              "Turn the key, plug in, or switch the enable input on" },
    [CAUSE_PRECHARGING] = { "the load side is being precharged", "Wait a few seconds" },
    [CAUSE_RISING] = { "the limit was lowered, and is on its slow way back up", "Wait; a full rise takes [limit_rise_s]" },
    [CAUSE_CELL_HIGH] = { "the highest cell ({cell_max_id}) is at {cell_max_mv}, near or past [cell_charge_mv]",
                          "It rises as that cell falls or is balanced; the lowest is at {cell_min_mv}" },
    [CAUSE_CELL_LOW] = { "the lowest cell ({cell_min_id}) is at {cell_min_mv}, near or below [cell_discharge_mv]",
                         "Charge the pack" },
    [CAUSE_FULL] = { "the pack is full, and its highest cell is at {cell_max_mv}",
                     "Charging starts again once that cell is [charge_hysteresis_mv] below [cell_charge_mv]" },
    [CAUSE_STORAGE] = { "storage mode holds the highest cell, now at {cell_max_mv}, to [cell_storage_mv]",
                        "Switch the storage input off, or withdraw the remote request" },
    [CAUSE_SOC_CEILING] = { "the state of charge, {soc_percent}, has reached its ceiling: [soc_ceiling_percent], or a remote request's",
                            "Use some charge, or raise the ceiling; it is also lifted by [full_charge_days]" },
    [CAUSE_ALTERNATE_CURRENT] = { "the alternate_current input is on, and [charge_alternate_a]", "Switch that input off" },
    [CAUSE_MAINS] = { "the charging station or its cable allows no more", "Use a stronger supply or cable" },
    [CAUSE_PLUGGED_IN] = { "the vehicle is plugged in", "Unplug it" },
    [CAUSE_REMOTE] = { "a remote request lowered the limit or stopped the pack",
                       "Withdraw the request or let it expire; \"packgatectl start\" ends a stop" },
    [CAUSE_GATEWAY] = { "in mode gateway the controller only reports, and sets no limits", NULL },
    [CAUSE_NO_READING] = { "a reading is missing", "Check the modules and sensors; if it lasts, it becomes a fault" },
};

static const struct why_words when_charging[CAUSE_COUNT] = {
    [CAUSE_MAXIMUM] = { "nothing holds it back but [charge_max_a]", NULL },
    [CAUSE_HOT] = { "the hottest sensor ({temperature_max_id}) reads {temperature_max_c}, near or above [charge_temperature_max_c]",
                    "Let the pack cool to [hot_taper_c] below that" },
    [CAUSE_COLD] = { "the coldest sensor ({temperature_min_id}) reads {temperature_min_c}, near or below [charge_temperature_min_c]",
                     "Warm the pack to [cold_taper_c] above that" },
};

static const struct why_words when_discharging[CAUSE_COUNT] = {
    [CAUSE_MAXIMUM] = { "nothing holds it back but [discharge_max_a]", NULL },
    [CAUSE_HOT] = { "the hottest sensor ({temperature_max_id}) reads {temperature_max_c}, near or above [temperature_max_c]",
                    "Let the pack cool to [hot_taper_c] below that" },
    [CAUSE_COLD] = { "the coldest sensor ({temperature_min_id}) reads {temperature_min_c}, near or below [temperature_min_c]",
                     "Warm the pack to [cold_taper_c] above that" },
};

#define HIGHEST "The highest cell is now at {cell_max_mv}, and "
#define LOWEST "The lowest cell is now at {cell_min_mv}, and "
#define HOTTEST "The hottest sensor now reads {temperature_max_c}, and "
#define COLDEST "The coldest sensor now reads {temperature_min_c}, and "
#define SPAN "The cells now run from {cell_min_mv} to {cell_max_mv}, and "
#define CURRENT "The current is now {current_a}, and "
#define MODULES "Of [module_count], {modules_online} report"

static const char *const fault_numbers[FAULT_COUNT] = {
    [FAULT_CELL_OVERVOLTAGE] = HIGHEST "[cell_overvoltage_mv]",
    [FAULT_CELL_VOLTAGE_HIGH] = HIGHEST "[cell_overvoltage_mv]",
    [FAULT_CELL_UNDERVOLTAGE] = LOWEST "[cell_undervoltage_mv]",
    [FAULT_CELL_VOLTAGE_LOW] = LOWEST "[cell_undervoltage_mv]",
    [FAULT_OVERTEMPERATURE] = HOTTEST "[temperature_max_c]",
    [FAULT_TEMPERATURE_HIGH] = HOTTEST "[temperature_max_c]",
    [FAULT_CHARGE_OVERTEMPERATURE] = HOTTEST "[charge_temperature_max_c]",
    [FAULT_UNDERTEMPERATURE] = COLDEST "[temperature_min_c]",
    [FAULT_TEMPERATURE_LOW] = COLDEST "[temperature_min_c]",
    [FAULT_CHARGE_UNDERTEMPERATURE] = COLDEST "[charge_temperature_min_c]",
    [FAULT_CELL_SPREAD] = SPAN "[spread_trip_mv]",
    [FAULT_CELL_IMBALANCE] = SPAN "[spread_warning_mv]",
    [FAULT_CHARGE_OVERCURRENT] = CURRENT "[charge_trip_a]",
    [FAULT_DISCHARGE_OVERCURRENT] = CURRENT "[discharge_trip_a]",
    [FAULT_CHARGE_LIMIT_EXCEEDED] = CURRENT "the limit is {charge_current_limit_a}",
    [FAULT_DISCHARGE_LIMIT_EXCEEDED] = CURRENT "the limit is {discharge_current_limit_a}",
    [FAULT_MODULE_SILENT] = MODULES,
    [FAULT_MODULE_COUNT] = MODULES,
    [FAULT_CELL_COUNT] = "The cells reported number {cell_count}, with [cells_in_series] and [strings]",
    [FAULT_PRECHARGE_TIMEOUT] = "It is allowed [precharge_timeout_ms]",
    [FAULT_ISOLATION_FAULT] = "It now measures {isolation_kohm}",
    [FAULT_ISOLATION_LOW] = "It now measures {isolation_kohm}",
    [FAULT_SUPPLY_HIGH] = "It is now at {supply_voltage_v}",
    [FAULT_SUPPLY_LOW] = "It is now at {supply_voltage_v}",
    [FAULT_UNEXPECTED_RESET] = "The cause was {reset_cause}",
};
/* clang-format on */

struct why_words why_cause(uint8_t cause, bool charging)
{
    const struct why_words *one_way = charging ? when_charging : when_discharging;

    if (cause >= CAUSE_COUNT || (!one_way[cause].text && !either_way[cause].text))
        return (struct why_words){ "the controller gives a reason that this release does not know", NULL };
    return one_way[cause].text ? one_way[cause] : either_way[cause];
}

const char *why_fault_numbers(unsigned fault)
{
    return fault < FAULT_COUNT ? fault_numbers[fault] : NULL;
}
