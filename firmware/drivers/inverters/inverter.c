/* The inverter protocols: one driver over the senders, and what each needs of its bus. */
#include "common/chemistry.h"
#include "common/inverter/hv_ids.h"
#include "common/inverter/lv_ids.h"
#include "common/inverter/sender.h"
#include "firmware/drivers/device.h"
#include "firmware/hal.h"

/* The IDs that each uses in either direction, as first and last. The keep-alive comes first. */
static const uint16_t victron_ids[][2] = {
    { LV_ID_KEEP_ALIVE, LV_ID_KEEP_ALIVE }, { LV_ID_LIMITS, LV_ID_LIMITS },
    { LV_ID_SOC, LV_ID_MEASUREMENTS },      { LV_ID_ALARMS, LV_ID_ALARMS },
    { LV_ID_MAKER, LV_ID_CHARGE_REQUEST },  { LV_ID_MODULES, LV_ID_CAPACITY },
};
static const uint16_t sma_ids[][2] = { { LV_ID_KEEP_ALIVE, LV_ID_KEEP_ALIVE },
                                       { LV_ID_LIMITS, LV_ID_MODEL } };
static const uint16_t pylontech_ids[][2] = {
    { LV_ID_KEEP_ALIVE, LV_ID_KEEP_ALIVE },   { LV_ID_LIMITS, LV_ID_LIMITS },
    { LV_ID_SOC, LV_ID_MEASUREMENTS },        { LV_ID_FLAGS, LV_ID_FLAGS },
    { LV_ID_PERMISSIONS, LV_ID_PERMISSIONS }, { LV_ID_MAKER, LV_ID_MAKER },
};
static const uint16_t byd_ids[][2] = {
    { BYD_ID_INVERTER_MEASUREMENTS, BYD_ID_INVERTER_MEASUREMENTS },
    { BYD_ID_INVERTER_SOC, BYD_ID_INVERTER_SOC },
    { BYD_ID_LIMITS, BYD_ID_INVERTER_TIME },
    { BYD_ID_SOC, BYD_ID_ALARMS },
    { BYD_ID_MEASUREMENTS, BYD_ID_MEASUREMENTS },
    { BYD_ID_TEMPERATURES, BYD_ID_VERSION },
    { BYD_ID_CONSTANTS, BYD_ID_MAKER },
    { BYD_ID_PRODUCT, BYD_ID_PRODUCT },
};
static const uint16_t pylon_hv_ids[][2] = {
    { PYLON_HV_ID_POLL, PYLON_HV_ID_MORE_FAULTS | PYLON_HV_ADDRESS_MASK },
    { PYLON_HV_ID_VERSIONS, PYLON_HV_ID_MAKER_2 | PYLON_HV_ADDRESS_MASK },
};

#define IDS(ranges) .ids = (ranges), .id_count = ARRAY_SIZE(ranges)

static const struct inverter {
    const struct sender_protocol *protocol;
    int32_t least_mv, most_mv; /* of the charge voltage; 0: any */
    const uint16_t (*ids)[2];
    uint16_t kbps;
    uint8_t id_count, frames_per_s;
    bool exclusive, extended;
} inverters[] = {
    /* A GX's VE.Can port runs at 250 kbit/s and its BMS port at 500. */
    [INVERTER_VICTRON] = { &victron_protocol, IDS(victron_ids), .frames_per_s = 17 },
    [INVERTER_SMA] = { &sma_protocol, SMA_VOLTAGE_MIN_MV, SMA_VOLTAGE_MAX_MV, IDS(sma_ids), .kbps = 500,
                       .frames_per_s = 12, .exclusive = true },
    [INVERTER_PYLONTECH] = { &pylontech_protocol, 0, PYLONTECH_VOLTAGE_MAX_MV, IDS(pylontech_ids),
                             .kbps = 500, .frames_per_s = 7 },
    [INVERTER_BYD_HVS] = { &byd_protocol, IDS(byd_ids), .kbps = 500, .frames_per_s = 5 },
    [INVERTER_PYLONTECH_HV] = { &pylon_hv_protocol, IDS(pylon_hv_ids), .kbps = 500, .frames_per_s = 15,
                                .extended = true },
};

/* A charger's status on the keep-alive's ID is neither a clash nor an inverter: SimpBMS shares its bus so. */
static bool keep_alive_is_chargers(const struct settings *settings)
{
    return settings->inverter == INVERTER_VICTRON && settings->charger == CHARGER_ELTEK;
}

static struct refusal check(const struct settings *settings, const struct board *board,
                            struct bus_claim *claim)
{
    const struct inverter *inverter = &inverters[settings->inverter];
    int32_t charge_mv = settings->cell_charge_mv * settings->cells_in_series;
    uint32_t flag = inverter->extended ? CAN_MSG_EXTENDED : 0;

    (void)board;
    claim->setting = SETTING(inverter);
    claim->port = (uint8_t)settings->inverter_port;
    claim->exclusive = inverter->exclusive;
    claim->kbps = inverter->kbps;
    claim->frames_per_s = inverter->frames_per_s;
    for (unsigned i = keep_alive_is_chargers(settings); i < inverter->id_count; i++)
        claim->ids[i] = (struct id_range){ inverter->ids[i][0] | flag, inverter->ids[i][1] | flag };

    if (charge_mv < inverter->least_mv || (inverter->most_mv > 0 && charge_mv > inverter->most_mv))
        return refuse(REFUSAL_PACK_VOLTAGE, SETTING(inverter), SETTING(cells_in_series));
    return ACCEPTED;
}

static void start(struct device *device)
{
    const struct settings *settings = device->settings;
    struct sender *sender = device->state;
    int32_t per_module = (settings->cells_in_series * settings->strings - 1) / settings->module_count + 1;

    sender->options = (struct sender_options){
        .protocol = inverters[settings->inverter].protocol,
        .nominal_mv = chemistry_of(settings->chemistry)->nominal_mv * settings->cells_in_series,
        .cells_per_module = (uint8_t)min32(per_module, UINT8_MAX),
        .force_soc = settings->inverter_force_soc == SETTING_YES,
        .pylon_hv = {
            .address = (uint8_t)settings->pylontech_hv_address,
            .big_endian = settings->pylontech_hv_byte_order == BYTES_BIG_ENDIAN,
            .no_current_offset = settings->pylontech_hv_current_offset == SETTING_NO,
            .positive_discharge_limit = settings->pylontech_hv_discharge_sign == LIMIT_POSITIVE,
        },
    };
}

static void receive(struct device *device, const struct can_msg *msg)
{
    sender_receive(device->state, msg, device->now_ms);
}

/* Only a warning, and only once it has spoken: an inverter without power must not keep the pack from giving
 * it. */
static void read_silence(struct device *device)
{
    const struct sender *sender = device->state;

    if (sender->silent)
        measurements_raise(device->measurements, FAULT_INVERTER_SILENT, PLACE_NONE);
}

static void write_frames(struct device *device)
{
    struct can_msg frames[SENDER_STEP_FRAMES];
    size_t count = sender_step(device->state, &device->decisions->report, device->now_ms, frames);

    for (size_t i = 0; i < count; i++)
        hal_can_send(device->can_port, &frames[i]);
}

static const struct driver inverter_driver = {
    .state_size = sizeof(struct sender),
    .check = check,
    .start = start,
    .receive = receive,
    .read = read_silence,
    .write = write_frames,
};

const struct driver *inverter_driver_for(const struct settings *settings, const struct board *board)
{
    (void)board;
    return settings->inverter == INVERTER_NONE ? NULL : &inverter_driver;
}
