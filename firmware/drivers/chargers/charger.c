#include "firmware/drivers/chargers/charger.h"

#include <string.h>

#define CLEAR_FROM_MS 1000
#define CLEAR_UNTIL_MS 1500
#define RETRY_MS (10 * 60 * 1000)
/* What a charger's own meters may read above the request. */
#define SLACK_MA 2000
#define SLACK_DIVISOR 8
#define FAULT_DISOBEYS 0x80

struct unit {
    uint32_t unwell_ms; /* since it last reported in good health, while it was wanted */
    uint8_t faults;
    bool was_well; /* in this charge */
};

struct charger {
    struct charger_request request;
    struct unit units[CHARGER_UNITS_MAX];
    uint32_t sent_ms, held_ms;
    int32_t sent_ma;
    bool holding;
    uint8_t held_fault;
};

static int32_t period_ms(const struct settings *settings)
{
    return known(settings->charger_period_ms) ? settings->charger_period_ms
                                              : charger_protocol_of(settings)->period_ms;
}

static struct refusal charger_check(const struct settings *settings, const struct board *board,
                                    struct bus_claim *claim)
{
    const struct charger_protocol *protocol = charger_protocol_of(settings);

    (void)board;
    /* An EVCC commands its charger itself, and a gateway commands nothing. */
    if (settings->mode != MODE_EV && settings->mode != MODE_ESS)
        return refuse(REFUSAL_CONFLICT, SETTING(charger), SETTING(mode));
    if (settings->cells_in_series * settings->cell_discharge_mv < protocol->min_v * 1000 ||
        settings->cells_in_series * settings->cell_charge_mv > protocol->max_v * 1000)
        return refuse(REFUSAL_PACK_VOLTAGE, SETTING(charger), NULL);
    if (period_ms(settings) > protocol->longest_period_ms)
        return refuse(REFUSAL_CONFLICT, SETTING(charger_period_ms), SETTING(charger));
    if (settings->charger_count > protocol->max_units)
        return refuse(REFUSAL_CONFLICT, SETTING(charger_count), SETTING(charger));
    if (protocol == &eltek_charger &&
        settings->eltek_address + settings->charger_count - 1 > SETTING(eltek_address)->max)
        return refuse(REFUSAL_CONFLICT, SETTING(charger_count), SETTING(eltek_address));

    claim->setting = SETTING(charger);
    claim->port = (uint8_t)settings->charger_port;
    claim->kbps = known(settings->charger_kbps) ? (uint16_t)settings->charger_kbps : protocol->kbps;
    claim->frames_per_s =
        (uint16_t)(settings->charger_count * (protocol->frames_per_period * 1000 / period_ms(settings) +
                                              protocol->status_frames_per_s));
    for (unsigned unit = 0; unit < (unsigned)settings->charger_count; unit++)
        protocol->claim(settings, unit, claim->ids);
    return ACCEPTED;
}

/* With no current sensor, nothing else would notice. */
static bool disobeys(const struct charger_request *request, const struct charger_status *status)
{
    return status->output_ma > request->current_ma + request->current_ma / SLACK_DIVISOR + SLACK_MA ||
           (status->output_ma > SLACK_MA &&
            status->output_mv > request->voltage_mv + request->voltage_mv / SLACK_DIVISOR);
}

static void charger_receive(struct device *device, const struct can_msg *msg)
{
    struct charger *charger = device->state;
    const struct charger_protocol *protocol = charger_protocol_of(device->settings);
    struct charger_status status = { .output_mv = UNKNOWN, .output_ma = UNKNOWN };

    if (!protocol->read || !protocol->read(device->settings, msg, &status) ||
        status.unit >= (unsigned)device->settings->charger_count)
        return;
    if (known(status.output_ma)) {
        status.speaks_of |= FAULT_DISOBEYS;
        status.faults |= disobeys(&charger->request, &status) ? FAULT_DISOBEYS : 0;
    }

    struct unit *unit = &charger->units[status.unit];

    unit->faults = (uint8_t)((unit->faults & ~status.speaks_of) | status.faults);
    /* One frame in good health does not speak for the others, so the first second of a charge proves nothing.
     */
    if (!unit->faults && charger->request.lasted_ms >= CLEAR_FROM_MS) {
        unit->unwell_ms = 0;
        unit->was_well = true;
    }
}

static void watch_units(struct charger *charger, const struct settings *settings)
{
    for (struct unit *unit = charger->units; unit < charger->units + settings->charger_count; unit++) {
        unit->unwell_ms += CYCLE_MS;
        if (unit->unwell_ms >
            1000 * (uint32_t)(unit->was_well ? settings->charger_timeout_s : settings->charger_start_s)) {
            charger->holding = true;
            charger->held_ms = 0;
            charger->held_fault = unit->faults ? FAULT_CHARGER_FAULT : FAULT_CHARGER_SILENT;
        }
    }
}

/* A fault is held, because stopping the charge would clear it, and so start the charge again. */
static void charger_read(struct device *device)
{
    struct charger *charger = device->state;
    struct measurements *measurements = device->measurements;
    const bool has_plug = measurements->inputs_wired & ROLE_BIT(INPUT_AC_PRESENT);
    const bool unplugged = has_plug && !(measurements->inputs & ROLE_BIT(INPUT_AC_PRESENT));
    /* A station that offers no current may have switched the charger's mains off. */
    const bool wanted = charger->request.on && !unplugged && measurements->mains_limit_ma != 0;

    charger->held_ms += CYCLE_MS;
    if (has_plug ? unplugged : charger->held_ms >= RETRY_MS)
        charger->holding = false;
    if (wanted && !charger->holding && charger_protocol_of(device->settings)->read)
        watch_units(charger, device->settings);
    else
        memset(charger->units, 0, sizeof charger->units);
    if (charger->holding)
        measurements_raise(measurements, charger->held_fault, PLACE_NONE);
}

static void charger_write(struct device *device)
{
    struct charger *charger = device->state;
    struct charger_request *request = &charger->request;
    const struct limits *limits = &device->decisions->report.limits;
    const bool on = device->decisions->outputs[OUTPUT_CHARGE_ENABLE] && known(limits->charge_mv);
    const bool stopping = request->on && !on;

    request->lasted_ms =
        on == request->on ? (uint32_t)min32((int32_t)request->lasted_ms + CYCLE_MS, RETRY_MS) : 0;
    request->on = on;
    request->clear_errors = on && request->lasted_ms >= CLEAR_FROM_MS &&
                            request->lasted_ms < CLEAR_UNTIL_MS &&
                            (charger->units[0].faults || charger->units[1].faults);
    request->voltage_mv = max32(limits->charge_mv, 0);
    request->current_ma = on ? limits->charge_ma / device->settings->charger_count : 0;

    /* A stop or a steep fall does not wait for the period. */
    if (period_due(&charger->sent_ms, device->now_ms, (uint32_t)period_ms(device->settings)) || stopping ||
        request->current_ma < charger->sent_ma - charger->sent_ma / 4) {
        charger_protocol_of(device->settings)->send(device, request);
        charger->sent_ma = request->current_ma;
    }
}

const struct driver can_charger_driver = {
    .state_size = sizeof(struct charger),
    .check = charger_check,
    .receive = charger_receive,
    .read = charger_read,
    .write = charger_write,
};
