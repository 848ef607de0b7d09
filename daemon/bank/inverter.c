#include "daemon/bank/inverter.h"

#include "daemon/bank/bank.h"
#include "daemon/clock.h"

#define STEP_MS 50

static const struct {
    const struct sender_protocol *protocol;
    int32_t least_mv, most_mv; /* of the charge voltage */
} dialects[] = {
    [INVERTER_VICTRON] = { &victron_protocol, 0, INT32_MAX },
    [INVERTER_SMA] = { &sma_protocol, SMA_VOLTAGE_MIN_MV, SMA_VOLTAGE_MAX_MV },
    [INVERTER_PYLONTECH] = { &pylontech_protocol, 0, PYLONTECH_VOLTAGE_MAX_MV },
    [INVERTER_BYD_HVS] = { &byd_protocol, 0, INT32_MAX },
    [INVERTER_PYLONTECH_HV] = { &pylon_hv_protocol, 0, INT32_MAX },
};

static int32_t divided(int32_t value, int32_t divisor)
{
    return known(value) ? (int32_t)divide_rounded(value, divisor) : UNKNOWN;
}

static struct pack_report report_of(const struct bank_inverter *inverter, const struct telemetry *values)
{
    const int32_t *number = values->number;

    return (struct pack_report){
        .alarms = values->alarms,
        .warnings = values->warnings,
        .limits = { .charge_ma = max32(number[READING_CHARGE_CURRENT_LIMIT_MA], 0),
                    .discharge_ma = max32(number[READING_DISCHARGE_CURRENT_LIMIT_MA], 0),
                    .charge_mv = number[READING_CHARGE_VOLTAGE_LIMIT_MV],
                    .discharge_mv = number[READING_DISCHARGE_VOLTAGE_LIMIT_MV] },
        .wants_charge = number[READING_CHARGE_REQUESTED] == 1,
        .voltage_mv = number[READING_VOLTAGE_MV],
        .current_ma = number[READING_CURRENT_MA],
        .temperature_dc = divided(number[READING_TEMPERATURE_MDEGC], 100),
        .cell_min_mv = number[READING_CELL_MIN_MV],
        .cell_max_mv = number[READING_CELL_MAX_MV],
        .temperature_min_dc = divided(number[READING_CELL_TEMPERATURE_MIN_MDEGC], 100),
        .temperature_max_dc = divided(number[READING_CELL_TEMPERATURE_MAX_MDEGC], 100),
        .cell_min_place = PLACE_NONE,
        .cell_max_place = PLACE_NONE,
        .temperature_min_place = PLACE_NONE,
        .temperature_max_place = PLACE_NONE,
        .cells_in_series = (uint16_t)inverter->cells_in_series,
        .modules_online = (uint8_t)max32(number[READING_MODULES_ONLINE], 0),
        .modules_offline = (uint8_t)max32(number[READING_MODULES_OFFLINE], 0),
        .soc_cpct = divided(number[READING_SOC_MPERCENT], 10),
        .soh_cpct = divided(number[READING_SOH_MPERCENT], 10),
        .capacity_mah = number[READING_CAPACITY_MAH],
        .remaining_mah = number[READING_REMAINING_MAH],
        .cycles = number[READING_CYCLES],
        .energy = { number[READING_CHARGED_WH], number[READING_DISCHARGED_WH], UNKNOWN, UNKNOWN },
    };
}

static void send_due(struct battery *battery, uint64_t now_ms)
{
    struct bank_inverter *inverter = &battery->bank->inverter;
    struct sender_options *options = &inverter->sender.options;
    struct pack_report report = report_of(inverter, &battery->state.values);
    const struct limits limits = report.limits;
    const int32_t dialect = battery->config.bank.inverter;
    struct can_msg frames[SENDER_STEP_FRAMES];

    /* With nothing to tell, silence lets the inverter raise its own alarm. */
    if (!bus_is_open(battery->bus) || (!known(limits.charge_mv) && !known(report.voltage_mv)))
        return;
    /* The inverter would go on with a charge voltage that is not ours. */
    if (limits.charge_mv < dialects[dialect].least_mv || limits.charge_mv > dialects[dialect].most_mv) {
        report.limits.charge_ma = 0;
        log_change(&inverter->log, LOG_ERR, "%s: the inverter may not charge: %s", battery->config.name,
                   known(limits.charge_mv) ? "its protocol cannot carry the packs' charge voltage"
                                           : "no pack gives a charge voltage");
    } else if (inverter->sender.silent) {
        log_change(&inverter->log, LOG_WARNING, "%s: the inverter has fallen silent", battery->config.name);
    } else {
        log_change(&inverter->log, LOG_INFO, "%s: %s", battery->config.name,
                   inverter->sender.heard ? "the inverter is heard" : "no inverter has been heard yet");
    }
    /* The highest so far, since a pack lowers its charge voltage while it may not charge. */
    if (limits.charge_mv > 0 && limits.discharge_mv > 0)
        options->nominal_mv = max32(options->nominal_mv, limits.charge_mv / 2 + limits.discharge_mv / 2);
    else if (!options->nominal_mv)
        options->nominal_mv = max32(report.voltage_mv, 0);
    /* To the inverter, each pack is a module. */
    options->cells_per_module = (uint8_t)min32(inverter->cells_in_series, UINT8_MAX);
    const size_t count = sender_step(&inverter->sender, &report, (uint32_t)now_ms, frames);

    for (size_t i = 0; i < count; i++)
        bus_send(battery->bus, &frames[i]);
}

static int on_timer(sd_event_source *source, uint64_t usec, void *user)
{
    const uint64_t now_ms = clock_now_ms();

    (void)usec;
    send_due(user, now_ms);
    return sd_event_source_set_time(source, (now_ms + STEP_MS) * 1000);
}

void bank_inverter_receive(struct battery *battery, const struct can_msg *frames, size_t count,
                           uint64_t now_ms)
{
    for (size_t i = 0; battery->bank->inverter.timer && i < count; i++)
        sender_receive(&battery->bank->inverter.sender, &frames[i], (uint32_t)now_ms);
}

bool bank_inverter_configure(struct battery *battery)
{
    struct bank_inverter *inverter = &battery->bank->inverter;
    const struct bank_config *config = &battery->config.bank;
    struct sender_options *options = &inverter->sender.options;

    bank_inverter_stop(inverter);
    if (config->inverter == INVERTER_NONE)
        return true;
    /* Otherwise it carries on: some inverters introduce themselves only once. */
    if (options->protocol != dialects[config->inverter].protocol)
        inverter->sender = (struct sender){ .options.protocol = dialects[config->inverter].protocol };
    options->force_soc = config->inverter_force_soc;
    options->pylon_hv.address = (uint8_t)config->pylontech_hv_address;
    options->pylon_hv.big_endian = config->pylontech_hv_byte_order == BYTES_BIG_ENDIAN;
    options->pylon_hv.no_current_offset = !config->pylontech_hv_current_offset;
    options->pylon_hv.positive_discharge_limit = config->pylontech_hv_discharge_sign == LIMIT_POSITIVE;
    return sd_event_add_time(battery->service->event, &inverter->timer, CLOCK_MONOTONIC, 0, 1000, on_timer,
                             battery) >= 0 &&
           sd_event_source_set_enabled(inverter->timer, SD_EVENT_ON) >= 0;
}

void bank_inverter_stop(struct bank_inverter *inverter)
{
    inverter->timer = sd_event_source_disable_unref(inverter->timer);
}
