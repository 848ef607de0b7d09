/* The status frame for a Thunderstruck EVCC, and deep sleep while it is off. */
#include "firmware/drivers/auxiliary/auxiliary.h"
#include "firmware/drivers/device.h"

#define STATUS_ID (CAN_MSG_EXTENDED | 0x01DD0001)
#define STATUS_MS 400
#define HIGH_CUTOFF 0x01
#define LOW_CUTOFF 0x02
#define BALANCE_THRESHOLD 0x04
#define OVERTEMPERATURE 0x04

#define NAP_MAX_MS 1000
#define NAP_MIN_MS 50

struct evcc_link {
    uint32_t sent_ms, grace_from_ms, awake_from_ms;
    uint8_t flags;
    bool grace_over;
};

static uint8_t cell_flags(const struct decisions *decisions)
{
    const struct pack_report *report = &decisions->report;
    const bool only_empty =
        report->state == STATE_RUN && report->limits.charge_ma > 0 && report->limits.discharge_ma == 0;
    /* The finishing current is the only lower one that an EVCC can be asked for. */
    const bool tapering =
        report->limits.charge_cause == CAUSE_COLD || report->limits.charge_cause == CAUSE_HOT;
    uint8_t flags = 0;

    /* Says what the wire says, so that either alone stops the charger. */
    if (!decisions->outputs[OUTPUT_EVCC_LOOP] && !only_empty)
        flags |= HIGH_CUTOFF;
    if (report->state == STATE_TOP_BALANCING || (report->state == STATE_CHARGING && tapering))
        flags |= BALANCE_THRESHOLD;
    /* While charging, this flag could keep an empty pack from being filled. */
    if (report->faults & FAULT_BIT(FAULT_CELL_UNDERVOLTAGE) &&
        (report->state == STATE_STANDBY || report->state == STATE_RUN))
        flags |= LOW_CUTOFF;
    return flags;
}

static void send_status(struct device *device)
{
    struct evcc_link *link = device->state;
    const uint8_t flags = cell_flags(device->decisions);
    const bool hot = device->decisions->report.faults &
                     (FAULT_BIT(FAULT_OVERTEMPERATURE) | FAULT_BIT(FAULT_CHARGE_OVERTEMPERATURE));

    if (!period_due(&link->sent_ms, device->now_ms, STATUS_MS) && flags == link->flags)
        return;
    link->flags = flags;
    hal_can_send(device->can_port,
                 &(struct can_msg){ STATUS_ID, 5, { flags, 0, hot ? OVERTEMPERATURE : 0 } });
}

static bool may_sleep(struct device *device)
{
    struct evcc_link *link = device->state;
    const struct decisions *decisions = device->decisions;
    const uint32_t grace_ms = (uint32_t)device->settings->sleep_after_s * 1000;
    const uint32_t callers = ROLE_BIT(INPUT_RUN) | ROLE_BIT(INPUT_CHARGING);

    if (device->measurements->inputs & ROLE_BIT(INPUT_RESET)) {
        link->grace_from_ms = device->now_ms;
        link->grace_over = false;
    }
    link->grace_over |= grace_ms > 0 && device->now_ms - link->grace_from_ms >= grace_ms;
    /* Nothing that the controller switches may draw on the pack while it sleeps. */
    return link->grace_over && grace_ms > 0 && decisions->report.state == STATE_STANDBY &&
           !decisions->outputs[OUTPUT_DCDC] && decisions->report.cells_bleeding == 0 &&
           !(device->measurements->inputs & callers) && !hal_console_attached() && !hal_store_busy();
}

/* Naps end before any reading grows too old, and each waking lasts for three fresh samples of everything. */
static void nap(struct device *device)
{
    struct evcc_link *link = device->state;
    const struct module_timing *timing = &device->measurements->timing;
    const uint32_t awake_ms = 5 * timing->period_ms + 2 * CYCLE_MS;
    const int32_t timeout_ms = min32((int32_t)timing->cell_timeout_ms, (int32_t)timing->sensor_timeout_ms);
    const int32_t nap_ms = min32(timeout_ms - (int32_t)awake_ms - 3 * CYCLE_MS, NAP_MAX_MS);

    if (!may_sleep(device)) {
        link->awake_from_ms = device->now_ms;
    } else if (nap_ms >= NAP_MIN_MS && (int32_t)(device->now_ms - link->awake_from_ms) >= (int32_t)awake_ms) {
        link->awake_from_ms = device->now_ms + (uint32_t)nap_ms;
        hal_sleep((uint32_t)nap_ms);
    }
}

static struct refusal evcc_check(const struct settings *settings, const struct board *board,
                                 struct bus_claim *claim)
{
    bool loop_wired = false;

    for (unsigned i = 0; i < board->output_count; i++)
        loop_wired |= settings->output_roles[i] == OUTPUT_EVCC_LOOP;
    if (!loop_wired)
        return refuse(REFUSAL_NO_OUTPUT, SETTING(mode), NULL);
    if (settings->evcc_port != USE_NO_PORT)
        *claim = (struct bus_claim){
            .setting = SETTING(evcc_port),
            .port = (uint8_t)settings->evcc_port,
            /* An EVCC runs at 250 kbit/s, unless the owner knows better. */
            .kbps = known(settings->can_kbps[settings->evcc_port]) ? 0 : 250,
            .frames_per_s = 3,
            .ids = { { STATUS_ID, STATUS_ID } },
        };
    return ACCEPTED;
}

static void evcc_start(struct device *device)
{
    struct evcc_link *link = device->state;

    link->grace_from_ms = device->now_ms;
}

static void evcc_write(struct device *device)
{
    if (device->settings->evcc_port != USE_NO_PORT)
        send_status(device);
    if (device->board->can_sleep)
        nap(device);
}

const struct driver *evcc_driver_for(const struct settings *settings, const struct board *board)
{
    static const struct driver driver = {
        .state_size = sizeof(struct evcc_link),
        .check = evcc_check,
        .start = evcc_start,
        .write = evcc_write,
    };

    (void)board;
    return settings->mode == MODE_EVCC ? &driver : NULL;
}
