#include "daemon/pack/readings.h"

#include "common/text.h"

static const struct reading_unit plain = { "", 1, 0 };
static const struct reading_unit volts = { "V", 1000, 2 };
static const struct reading_unit cell_volts = { "V", 1000, 3 };
static const struct reading_unit millivolts = { "mV", 1, 0 };
static const struct reading_unit amperes = { "A", 1000, 2 };
static const struct reading_unit limit_amperes = { "A", 1000, 1 };
static const struct reading_unit watts = { "W", 1, 0 };
static const struct reading_unit celsius = { "°C", 1000, 1 };
static const struct reading_unit percent = { "%", 1000, 1 };
static const struct reading_unit fine_percent = { "%", 1000, 2 };
static const struct reading_unit ampere_hours = { "Ah", 1000, 1 };
static const struct reading_unit kilowatt_hours = { "kWh", 1000, 3 };
static const struct reading_unit seconds = { "s", 1, 0 };
static const struct reading_unit kiloohms = { "kΩ", 1000, 0 };
static const struct reading_unit ohms = { "Ω", 1, 0 };
static const struct reading_unit milliohms = { "mΩ", 1000, 3 };
static const struct reading_unit fine_ohms = { "Ω", 1000000, 6 };

/* clang-format off */
const struct reading_info reading_table[READING_COUNT] = {
    [READING_VOLTAGE_MV] = { "voltage_v", "Voltage",
        READING_TYPE_MEASUREMENT, &volts, &volts, "/Dc/0/Voltage", "voltage",
        "packgate_voltage_volts", "The voltage of the pack" },
    [READING_CURRENT_MA] = { "current_a", "Current",
        READING_TYPE_MEASUREMENT, &amperes, &amperes, "/Dc/0/Current", "current",
        "packgate_current_amperes", "The current; charging is positive" },
    [READING_POWER_W] = { "power_w", "Power",
        READING_TYPE_MEASUREMENT, &watts, &watts, "/Dc/0/Power", "power",
        "packgate_power_watts", "The power; charging is positive" },
    [READING_TEMPERATURE_MDEGC] = { "temperature_c", "Temperature",
        READING_TYPE_MEASUREMENT, &celsius, &celsius, "/Dc/0/Temperature", "temperature",
        "packgate_temperature_celsius", "The temperature of the pack" },
    [READING_SOC_MPERCENT] = { "soc_percent", "State of charge",
        READING_TYPE_MEASUREMENT, &fine_percent, &fine_percent, "/Soc", "battery",
        "packgate_soc_percent", "The state of charge" },
    [READING_SOH_MPERCENT] = { "soh_percent", "State of health",
        READING_TYPE_MEASUREMENT, &percent, &percent, "/Soh", NULL,
        "packgate_soh_percent", "The capacity that is left of what it had when new" },
    [READING_CHARGE_VOLTAGE_LIMIT_MV] = { "charge_voltage_limit_v", "Charge voltage limit",
        READING_TYPE_MEASUREMENT, &volts, &volts, "/Info/MaxChargeVoltage", "voltage",
        "packgate_charge_voltage_limit_volts", "The highest voltage to charge to" },
    [READING_CHARGE_CURRENT_LIMIT_MA] = { "charge_current_limit_a", "Charge current limit",
        READING_TYPE_MEASUREMENT, &limit_amperes, &limit_amperes, "/Info/MaxChargeCurrent", "current",
        "packgate_charge_current_limit_amperes", "The highest charge current; 0 while the pack is silent" },
    [READING_DISCHARGE_CURRENT_LIMIT_MA] = { "discharge_current_limit_a", "Discharge current limit",
        READING_TYPE_MEASUREMENT, &limit_amperes, &limit_amperes, "/Info/MaxDischargeCurrent", "current",
        "packgate_discharge_current_limit_amperes", "The highest discharge current; 0 while the pack is silent" },
    [READING_DISCHARGE_VOLTAGE_LIMIT_MV] = { "discharge_voltage_limit_v", "Discharge voltage limit",
        READING_TYPE_MEASUREMENT, &volts, &volts, "/Info/BatteryLowVoltage", "voltage",
        "packgate_discharge_voltage_limit_volts", "The lowest voltage to discharge to" },
    [READING_CHARGE_ALLOWED] = { "charge_allowed", "Charging allowed",
        READING_TYPE_FLAG, &plain, &plain, "/Io/AllowToCharge", NULL,
        "packgate_charge_allowed", "Whether the pack may be charged" },
    [READING_DISCHARGE_ALLOWED] = { "discharge_allowed", "Discharging allowed",
        READING_TYPE_FLAG, &plain, &plain, "/Io/AllowToDischarge", NULL,
        "packgate_discharge_allowed", "Whether the pack may be discharged" },
    [READING_CHARGE_REQUESTED] = { "charge_requested", "Charge requested",
        READING_TYPE_FLAG, &plain, &plain, "/Info/ChargeRequest", NULL,
        "packgate_charge_requested", "Whether the pack asks to be charged at once" },
    [READING_CELL_MIN_MV] = { "cell_min_mv", "Lowest cell",
        READING_TYPE_MEASUREMENT, &millivolts, &cell_volts, "/System/MinCellVoltage", "voltage",
        "packgate_cell_min_volts", "The voltage of the lowest cell" },
    [READING_CELL_MAX_MV] = { "cell_max_mv", "Highest cell",
        READING_TYPE_MEASUREMENT, &millivolts, &cell_volts, "/System/MaxCellVoltage", "voltage",
        "packgate_cell_max_volts", "The voltage of the highest cell" },
    [READING_CELL_SPREAD_MV] = { "cell_spread_mv", "Cell spread",
        READING_TYPE_MEASUREMENT, &millivolts, &cell_volts, "/Voltages/Diff", "voltage",
        "packgate_cell_spread_volts", "The highest cell less the lowest" },
    [READING_CELL_TEMPERATURE_MIN_MDEGC] = { "temperature_min_c", "Lowest temperature",
        READING_TYPE_MEASUREMENT, &celsius, &celsius, "/System/MinCellTemperature", "temperature",
        "packgate_temperature_min_celsius", "The coldest sensor" },
    [READING_CELL_TEMPERATURE_MAX_MDEGC] = { "temperature_max_c", "Highest temperature",
        READING_TYPE_MEASUREMENT, &celsius, &celsius, "/System/MaxCellTemperature", "temperature",
        "packgate_temperature_max_celsius", "The hottest sensor" },
    [READING_CELL_COUNT] = { "cell_count", "Cells",
        READING_TYPE_INTEGER, &plain, &plain, "/System/NrOfCellsPerBattery", NULL,
        "packgate_cells", "The number of cells that are measured" },
    [READING_BALANCING] = { "balancing", "Balancing",
        READING_TYPE_FLAG, &plain, &plain, "/Balancing", NULL,
        "packgate_balancing", "Whether any cell is being bled" },
    [READING_CAPACITY_MAH] = { "capacity_ah", "Capacity",
        READING_TYPE_MEASUREMENT, &ampere_hours, &ampere_hours, "/InstalledCapacity", NULL,
        "packgate_capacity_coulombs", "The installed capacity" },
    [READING_REMAINING_MAH] = { "remaining_ah", "Remaining charge",
        READING_TYPE_MEASUREMENT, &ampere_hours, &ampere_hours, "/Capacity", NULL,
        "packgate_remaining_coulombs", "The charge that is left" },
    [READING_CONSUMED_MAH] = { "consumed_ah", "Consumed charge",
        READING_TYPE_MEASUREMENT, &ampere_hours, &ampere_hours, "/ConsumedAmphours", NULL,
        "packgate_consumed_coulombs", "The charge that is left less the capacity: zero or negative" },
    [READING_CAPACITY_WH] = { "capacity_kwh", "Energy capacity",
        READING_TYPE_MEASUREMENT, &kilowatt_hours, &kilowatt_hours, NULL, "energy_storage",
        "packgate_capacity_joules", "The energy of a full pack" },
    [READING_REMAINING_WH] = { "remaining_kwh", "Remaining energy",
        READING_TYPE_MEASUREMENT, &kilowatt_hours, &kilowatt_hours, NULL, "energy_storage",
        "packgate_remaining_joules", "The energy that is left" },
    [READING_TIME_TO_GO_S] = { "time_to_go_s", "Time to go",
        READING_TYPE_INTEGER, &seconds, &seconds, "/TimeToGo", "duration",
        "packgate_time_to_go_seconds", "The time until empty at the present discharge current" },
    [READING_CHARGED_WH] = { "charged_kwh", "Energy charged",
        READING_TYPE_TOTAL, &kilowatt_hours, &kilowatt_hours, "/History/ChargedEnergy", "energy",
        "packgate_charged_joules_total", "All the energy that went in" },
    [READING_DISCHARGED_WH] = { "discharged_kwh", "Energy discharged",
        READING_TYPE_TOTAL, &kilowatt_hours, &kilowatt_hours, "/History/DischargedEnergy", "energy",
        "packgate_discharged_joules_total", "All the energy that came out" },
    [READING_CHARGED_TODAY_WH] = { "charged_today_kwh", "Energy charged today",
        READING_TYPE_TOTAL, &kilowatt_hours, &kilowatt_hours, NULL, "energy",
        NULL, "The energy that went in since midnight" },
    [READING_DISCHARGED_TODAY_WH] = { "discharged_today_kwh", "Energy discharged today",
        READING_TYPE_TOTAL, &kilowatt_hours, &kilowatt_hours, NULL, "energy",
        NULL, "The energy that came out since midnight" },
    [READING_CYCLES] = { "cycles", "Cycles",
        READING_TYPE_INTEGER, &plain, &plain, "/History/ChargeCycles", NULL,
        "packgate_cycles", "The number of full charge cycles" },
    [READING_MODULES_ONLINE] = { "modules_online", "Modules online",
        READING_TYPE_INTEGER, &plain, &plain, "/System/NrOfModulesOnline", NULL,
        "packgate_modules_online", "Modules that report" },
    [READING_MODULES_OFFLINE] = { "modules_offline", "Modules offline",
        READING_TYPE_INTEGER, &plain, &plain, "/System/NrOfModulesOffline", NULL,
        "packgate_modules_offline", "Modules that do not report" },
    [READING_MODULES_BLOCKING_CHARGE] = { "modules_blocking_charge", "Modules blocking charge",
        READING_TYPE_INTEGER, &plain, &plain, "/System/NrOfModulesBlockingCharge", NULL,
        "packgate_modules_blocking_charge", "Modules that refuse to be charged" },
    [READING_MODULES_BLOCKING_DISCHARGE] = { "modules_blocking_discharge", "Modules blocking discharge",
        READING_TYPE_INTEGER, &plain, &plain, "/System/NrOfModulesBlockingDischarge", NULL,
        "packgate_modules_blocking_discharge", "Modules that refuse to be discharged" },
    [READING_ISOLATION_OHM] = { "isolation_kohm", "Isolation resistance",
        READING_TYPE_MEASUREMENT, &kiloohms, &ohms, NULL, NULL,
        "packgate_isolation_ohms", "The resistance between the pack and the chassis" },
    [READING_GATEWAY_INPUTS] = { "gateway_inputs", "Gateway inputs",
        READING_TYPE_INTEGER, &plain, &plain, NULL, NULL,
        "packgate_gateway_inputs", "A Battery Gateway's inputs, one bit each" },
    [READING_GATEWAY_OUTPUTS] = { "gateway_outputs", "Gateway outputs",
        READING_TYPE_INTEGER, &plain, &plain, NULL, NULL,
        "packgate_gateway_outputs", "A Battery Gateway's outputs, one bit each" },
    [READING_CONTACTOR_NEGATIVE] = { "contactor_negative", "Negative contactor on",
        READING_TYPE_FLAG, &plain, &plain, "/Packgate/Contactors/Negative", NULL,
        "packgate_contactor_negative", "Whether the negative contactor's coil is driven" },
    [READING_CONTACTOR_PRECHARGE] = { "contactor_precharge", "Precharge relay on",
        READING_TYPE_FLAG, &plain, &plain, "/Packgate/Contactors/Precharge", NULL,
        "packgate_contactor_precharge", "Whether the precharge relay's coil is driven" },
    [READING_CONTACTOR_POSITIVE] = { "contactor_positive", "Positive contactor on",
        READING_TYPE_FLAG, &plain, &plain, "/Packgate/Contactors/Positive", NULL,
        "packgate_contactor_positive", "Whether the positive contactor's coil is driven" },
    [READING_LINK_VOLTAGE_MV] = { "link_voltage_v", "Link voltage",
        READING_TYPE_MEASUREMENT, &volts, &volts, "/Packgate/LinkVoltage", "voltage",
        "packgate_link_voltage_volts", "The voltage on the load side of the contactors" },
    [READING_SUPPLY_VOLTAGE_MV] = { "supply_voltage_v", "Supply voltage",
        READING_TYPE_MEASUREMENT, &volts, &volts, "/Packgate/SupplyVoltage", "voltage",
        "packgate_supply_voltage_volts", "The controller's 12 V supply" },
    [READING_SOC_UNCERTAINTY_MPERCENT] = { "soc_uncertainty_percent", "SOC uncertainty",
        READING_TYPE_MEASUREMENT, &percent, &percent, "/Packgate/SocUncertainty", NULL,
        "packgate_soc_uncertainty_percent", "How far off the state of charge may be, in points" },
    [READING_SOC_FROM_VOLTAGE] = { "soc_from_voltage", "SOC from voltage alone",
        READING_TYPE_FLAG, &plain, &plain, "/Packgate/SocFromVoltage", NULL,
        "packgate_soc_from_voltage", "Whether the state of charge is only an estimate from the voltage" },
    [READING_WEAKEST_CELL_UOHM] = { "weakest_cell_mohm", "Weakest cell",
        READING_TYPE_MEASUREMENT, &milliohms, &fine_ohms, "/Packgate/WeakestCellResistance", NULL,
        "packgate_weakest_cell_ohms", "The highest resistance of any cell" },
    [READING_WILD_SAMPLES] = { "wild_samples", "Wild samples",
        READING_TYPE_INTEGER, &plain, &plain, "/Packgate/WildSamples", NULL,
        "packgate_wild_samples", "Implausible samples dropped since the controller started" },
    [READING_BOOT_COUNT] = { "boot_count", "Controller starts",
        READING_TYPE_INTEGER, &plain, &plain, "/Packgate/BootCount", NULL,
        "packgate_boots_total", "How often the controller has started" },
    [READING_DIALECT] = { "dialect", "Dialect",
        READING_TYPE_TEXT, &plain, &plain, NULL, NULL,
        NULL, "How the pack's frames are read" },
    [READING_MANUFACTURER] = { "manufacturer", "Manufacturer",
        READING_TYPE_TEXT, &plain, &plain, "/Manufacturer", NULL,
        NULL, "The name that the pack gives" },
    [READING_PRODUCT] = { "product", "Product",
        READING_TYPE_TEXT, &plain, &plain, "/Family", NULL,
        NULL, "The product name that the pack gives" },
    [READING_SERIAL] = { "serial", "Serial number",
        READING_TYPE_TEXT, &plain, &plain, "/Serial", NULL,
        NULL, "The serial number of the pack" },
    [READING_FIRMWARE_VERSION] = { "firmware_version", "Firmware version",
        READING_TYPE_TEXT, &plain, &plain, "/FirmwareVersion", NULL,
        NULL, "The version of the pack's firmware" },
    [READING_CELL_MIN_ID] = { "cell_min_id", "Lowest cell at",
        READING_TYPE_TEXT, &plain, &plain, "/System/MinVoltageCellId", NULL,
        NULL, "Which cell is lowest" },
    [READING_CELL_MAX_ID] = { "cell_max_id", "Highest cell at",
        READING_TYPE_TEXT, &plain, &plain, "/System/MaxVoltageCellId", NULL,
        NULL, "Which cell is highest" },
    [READING_CELL_TEMPERATURE_MIN_ID] = { "temperature_min_id", "Lowest temperature at",
        READING_TYPE_TEXT, &plain, &plain, "/System/MinTemperatureCellId", NULL,
        NULL, "Which sensor is coldest" },
    [READING_CELL_TEMPERATURE_MAX_ID] = { "temperature_max_id", "Highest temperature at",
        READING_TYPE_TEXT, &plain, &plain, "/System/MaxTemperatureCellId", NULL,
        NULL, "Which sensor is hottest" },
    [READING_STATE] = { "state", "State",
        READING_TYPE_TEXT, &plain, &plain, "/Packgate/State", NULL,
        NULL, "What the controller is doing" },
    [READING_CHARGE_PHASE] = { "charge_phase", "Charge phase",
        READING_TYPE_TEXT, &plain, &plain, "/Packgate/ChargePhase", NULL,
        NULL, "Bulk, absorption or float" },
    [READING_CHARGE_LIMIT_REASON] = { "charge_limit_reason", "Charge limit reason",
        READING_TYPE_TEXT, &plain, &plain, "/Packgate/ChargeLimitReason", NULL,
        NULL, "What sets the charge current limit" },
    [READING_DISCHARGE_LIMIT_REASON] = { "discharge_limit_reason", "Discharge limit reason",
        READING_TYPE_TEXT, &plain, &plain, "/Packgate/DischargeLimitReason", NULL,
        NULL, "What sets the discharge current limit" },
    [READING_WEAKEST_CELL_ID] = { "weakest_cell_id", "Weakest cell at",
        READING_TYPE_TEXT, &plain, &plain, "/Packgate/WeakestCellId", NULL,
        NULL, "Which cell has the highest resistance" },
    [READING_RESET_CAUSE] = { "reset_cause", "Last start",
        READING_TYPE_TEXT, &plain, &plain, "/Packgate/ResetCause", NULL,
        NULL, "Why the controller last started" },
};
/* clang-format on */

const struct alarm_info alarm_table[BMS_ALARM_COUNT] = {
    [BMS_ALARM_GENERAL] = { "general", "General", NULL },
    [BMS_ALARM_HIGH_VOLTAGE] = { "high_voltage", "High voltage", "/Alarms/HighVoltage" },
    [BMS_ALARM_LOW_VOLTAGE] = { "low_voltage", "Low voltage", "/Alarms/LowVoltage" },
    [BMS_ALARM_HIGH_TEMPERATURE] = { "high_temperature", "High temperature", "/Alarms/HighTemperature" },
    [BMS_ALARM_LOW_TEMPERATURE] = { "low_temperature", "Low temperature", "/Alarms/LowTemperature" },
    [BMS_ALARM_HIGH_CHARGE_TEMPERATURE] = { "high_charge_temperature", "Too hot to charge",
                                            "/Alarms/HighChargeTemperature" },
    [BMS_ALARM_LOW_CHARGE_TEMPERATURE] = { "low_charge_temperature", "Too cold to charge",
                                           "/Alarms/LowChargeTemperature" },
    [BMS_ALARM_HIGH_DISCHARGE_CURRENT] = { "high_discharge_current", "High discharge current",
                                           "/Alarms/HighDischargeCurrent" },
    [BMS_ALARM_HIGH_CHARGE_CURRENT] = { "high_charge_current", "High charge current",
                                        "/Alarms/HighChargeCurrent" },
    [BMS_ALARM_CONTACTOR] = { "contactor", "Contactor", "/Alarms/Contactor" },
    [BMS_ALARM_SHORT_CIRCUIT] = { "short_circuit", "Short circuit", "/Alarms/HighCurrent" },
    [BMS_ALARM_INTERNAL_FAILURE] = { "internal_failure", "Internal failure", "/Alarms/InternalFailure" },
    [BMS_ALARM_CELL_IMBALANCE] = { "cell_imbalance", "Cell imbalance", "/Alarms/CellImbalance" },
    [BMS_ALARM_HIGH_CELL_VOLTAGE] = { "high_cell_voltage", "High cell voltage", "/Alarms/HighCellVoltage" },
    [BMS_ALARM_LOW_CELL_VOLTAGE] = { "low_cell_voltage", "Low cell voltage", "/Alarms/LowCellVoltage" },
    [BMS_ALARM_COMMUNICATION_LOST] = { "communication_lost", "Communication lost", "/Alarms/BmsCable" },
};

static int32_t last_digits_per_unit(const struct reading_unit *unit)
{
    int32_t count = 1;
    for (unsigned i = 0; i < unit->decimals; i++)
        count *= 10;
    return count;
}

static int32_t in_last_digits(const struct reading_unit *unit, int32_t value)
{
    return clamp32(divide_rounded((int64_t)value * last_digits_per_unit(unit), unit->divisor), -INT32_MAX,
                   INT32_MAX);
}

double reading_scaled(const struct reading_unit *unit, int32_t value)
{
    return (double)in_last_digits(unit, value) / last_digits_per_unit(unit);
}

size_t reading_format(const struct reading_unit *unit, int32_t value, char text[READING_FORMAT_SIZE])
{
    struct text built = text_in(text, READING_FORMAT_SIZE);

    text_add_fixed(&built, in_last_digits(unit, value), unit->decimals);
    return built.length;
}

int32_t alarm_level(const struct telemetry *values, enum bms_alarm alarm)
{
    if (values->alarms & BMS_ALARM_BIT(alarm))
        return 2;
    if (values->warnings & BMS_ALARM_BIT(alarm))
        return 1;
    return values->alarms_reported & BMS_ALARM_BIT(alarm) ? 0 : UNKNOWN;
}
