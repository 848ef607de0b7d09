/* A packgate controller's own frames. They are wider and fresher than the rest, so they have the last word.
 */
#include <inttypes.h>
#include <stdio.h>

#include "common/frame_slot.h"
#include "daemon/pack/source.h"

#define SLOW_PAGE_EXTRA_MS 1000
/* One round of the largest pack's cells takes under three minutes. */
#define RESISTANCE_EXTRA_MS 400000
#define URGENT_PAGES (PAGE_BIT(PAGE_STATE) | PAGE_BIT(PAGE_ALARMS))

struct controller_state {
    struct frame_slot pages[PAGE_COUNT], faults;
    uint64_t latched;
    uint16_t places[CONTROLLER_FAULTS_MAX];
    struct {
        uint64_t taken_ms;
        int32_t uohm; /* 0 until it has come */
    } cells[CONTROLLER_MODULES_MAX][CONTROLLER_MODULE_CELLS];
};

#define AT(member) offsetof(struct link_status, report.member)

static const struct {
    size_t offset; /* of an int32_t */
    enum link_page page;
    enum reading_id reading;
    int32_t scale;
} numbers[] = {
    { AT(voltage_mv), PAGE_POWER, READING_VOLTAGE_MV, 1 },
    { AT(current_ma), PAGE_POWER, READING_CURRENT_MA, 1 },
    { AT(limits.charge_ma), PAGE_CHARGE, READING_CHARGE_CURRENT_LIMIT_MA, 1 },
    { AT(limits.charge_mv), PAGE_CHARGE, READING_CHARGE_VOLTAGE_LIMIT_MV, 1 },
    { AT(limits.discharge_ma), PAGE_DISCHARGE, READING_DISCHARGE_CURRENT_LIMIT_MA, 1 },
    { AT(limits.discharge_mv), PAGE_DISCHARGE, READING_DISCHARGE_VOLTAGE_LIMIT_MV, 1 },
    { AT(cell_min_mv), PAGE_CELL_MIN, READING_CELL_MIN_MV, 1 },
    { AT(cell_max_mv), PAGE_CELL_MAX, READING_CELL_MAX_MV, 1 },
    { AT(temperature_dc), PAGE_COLDEST, READING_TEMPERATURE_MDEGC, 100 },
    { AT(temperature_min_dc), PAGE_COLDEST, READING_CELL_TEMPERATURE_MIN_MDEGC, 100 },
    { AT(temperature_max_dc), PAGE_HOTTEST, READING_CELL_TEMPERATURE_MAX_MDEGC, 100 },
    { AT(soc_cpct), PAGE_SOC, READING_SOC_MPERCENT, 10 },
    { AT(soc_uncertainty_cpct), PAGE_SOC, READING_SOC_UNCERTAINTY_MPERCENT, 10 },
    { AT(soh_cpct), PAGE_SOC, READING_SOH_MPERCENT, 10 },
    { AT(capacity_mah), PAGE_CAPACITY, READING_CAPACITY_MAH, 1 },
    { AT(cycles), PAGE_CAPACITY, READING_CYCLES, 1 },
    { AT(remaining_mah), PAGE_REMAINING, READING_REMAINING_MAH, 1 },
    { AT(time_to_go_s), PAGE_REMAINING, READING_TIME_TO_GO_S, 1 },
    { AT(energy.charged_wh), PAGE_CHARGED, READING_CHARGED_WH, 1 },
    { AT(energy.charged_today_wh), PAGE_CHARGED, READING_CHARGED_TODAY_WH, 1 },
    { AT(energy.discharged_wh), PAGE_DISCHARGED, READING_DISCHARGED_WH, 1 },
    { AT(energy.discharged_today_wh), PAGE_DISCHARGED, READING_DISCHARGED_TODAY_WH, 1 },
    { AT(weakest_cell_uohm), PAGE_WEAKEST, READING_WEAKEST_CELL_UOHM, 1 },
    { AT(link_mv), PAGE_LOAD_SIDE, READING_LINK_VOLTAGE_MV, 1 },
    { AT(isolation_kohm), PAGE_LOAD_SIDE, READING_ISOLATION_OHM, 1000 },
    { AT(supply_mv), PAGE_INPUTS, READING_SUPPLY_VOLTAGE_MV, 1 },
};

static size_t controller_ranges(const struct pack_options *options,
                                struct source_range ranges[SOURCE_RANGES_MAX])
{
    (void)options;
    ranges[0] = (struct source_range){ LINK_ID_FAULTS, LINK_ID_STATUS };
    return 1;
}

static enum frame_news receive_fault(struct controller_state *state, const struct link_status *status)
{
    const uint64_t before = state->latched;

    if (status->fault.id >= CONTROLLER_FAULTS_MAX)
        return FRAME_NEWS_VALUES;
    state->places[status->fault.id] = status->fault.place;
    state->latched &= ~FAULT_BIT(status->fault.id);
    state->latched |= status->fault.latched ? FAULT_BIT(status->fault.id) : 0;
    return state->latched != before ? FRAME_NEWS_URGENT : FRAME_NEWS_VALUES;
}

static enum frame_news receive_subject(struct controller_state *state, const struct can_msg *msg,
                                       uint64_t now_ms)
{
    struct link_status status;

    link_decode_page(msg, &status);
    if (msg->data[0] == PAGE_FAULT)
        return receive_fault(state, &status);
    const unsigned module = place_module(status.resistance.place),
                   cell = place_position(status.resistance.place);

    if (module < CONTROLLER_MODULES_MAX && cell < CONTROLLER_MODULE_CELLS) {
        state->cells[module][cell].taken_ms = now_ms;
        state->cells[module][cell].uohm = max32(status.resistance.uohm, 0);
    }
    return FRAME_NEWS_VALUES;
}

/* Whether a current limit became zero, or stopped being so. */
static bool permission_changes(const struct frame_slot *slot, const struct can_msg *msg)
{
    return !(slot->data[1] | slot->data[2] | slot->data[3]) != !(msg->data[1] | msg->data[2] | msg->data[3]);
}

static enum frame_news controller_receive(void *opaque, const struct pack_options *options,
                                          const struct can_msg *msg, uint64_t now_ms)
{
    struct controller_state *state = opaque;
    const bool is_page = msg->id == LINK_ID_STATUS;
    const uint8_t page = msg->data[0];

    if (msg->length < 8 || (is_page && page >= PAGE_COUNT))
        return FRAME_NEWS_NONE;
    if (is_page && (page == PAGE_FAULT || page == PAGE_RESISTANCE))
        return receive_subject(state, msg, now_ms);
    struct frame_slot *slot = is_page ? &state->pages[page] : &state->faults;
    bool urgent = (!is_page || URGENT_PAGES & PAGE_BIT(page)) &&
                  frame_slot_changes(slot, msg, now_ms, options->timeout_ms);

    if (is_page && (page == PAGE_CHARGE || page == PAGE_DISCHARGE))
        urgent = permission_changes(slot, msg);
    frame_slot_store(slot, msg, now_ms);
    return urgent ? FRAME_NEWS_URGENT : FRAME_NEWS_VALUES;
}

static struct can_msg message_of(uint32_t id, const struct frame_slot *slot)
{
    struct can_msg msg = { .id = id, .length = slot->length };

    memcpy(msg.data, slot->data, sizeof msg.data);
    return msg;
}

static void decode_slot(const struct frame_slot *slot, struct link_status *status)
{
    const struct can_msg msg = message_of(LINK_ID_STATUS, slot);

    link_decode_page(&msg, status);
}

static void read_view(const struct controller_state *state, struct source_reading *reading)
{
    struct controller_view *view = reading->controller;
    struct pack_report *report = &view->status.report;
    const struct can_msg faults = message_of(LINK_ID_FAULTS, &state->faults);

    link_status_clear(&view->status);
    for (unsigned page = 0; page < PAGE_COUNT; page++) {
        if (frame_slot_fresh(&state->pages[page], &reading->freshness,
                             page > PAGE_POWER ? SLOW_PAGE_EXTRA_MS : 0)) {
            decode_slot(&state->pages[page], &view->status);
            view->pages |= PAGE_BIT(page);
        }
    }
    view->faults_known = frame_slot_fresh(&state->faults, &reading->freshness, 0) &&
                         link_decode_faults(&faults, &report->faults);
    report->latched = state->latched & report->faults;
    memcpy(view->places, state->places, sizeof view->places);
}

struct writer {
    const struct controller_state *state;
    const struct controller_view *view;
    struct telemetry *values;
};

/* Even UNKNOWN replaces what other frames said: they are older, or cannot say "unknown". */
static void put(const struct writer *writer, enum link_page page, enum reading_id id, int32_t value)
{
    if (!(writer->view->pages & PAGE_BIT(page)))
        return;
    writer->values->number[id] = UNKNOWN;
    telemetry_set(writer->values, id, value, writer->state->pages[page].taken_ms);
}

static void put_text(const struct writer *writer, enum link_page page, enum reading_id id, const char *text)
{
    if (!(writer->view->pages & PAGE_BIT(page)))
        return;
    text = text ? text : "unknown";
    memset(writer->values->text[id - READING_FIRST_TEXT], 0, TELEMETRY_TEXT_SIZE);
    telemetry_set_text(writer->values, id, text, strlen(text), writer->state->pages[page].taken_ms);
}

static void put_place(const struct writer *writer, enum link_page page, enum reading_id id, uint16_t place)
{
    char text[TELEMETRY_TEXT_SIZE] = "";

    if (place != PLACE_NONE)
        snprintf(text, sizeof text, "%u.%u", place_module(place) + 1, place_position(place) + 1);
    put_text(writer, page, id, text);
}

static void put_numbers(const struct writer *writer)
{
    const struct link_status *status = &writer->view->status;
    const struct pack_report *report = &status->report;

    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
        int32_t value;

        memcpy(&value, (const char *)status + numbers[i].offset, sizeof value);
        put(writer, numbers[i].page, numbers[i].reading, field_scaled(value, 0, numbers[i].scale));
    }
    put(writer, PAGE_CHARGE, READING_CHARGE_ALLOWED, report->limits.charge_ma > 0);
    put(writer, PAGE_DISCHARGE, READING_DISCHARGE_ALLOWED, report->limits.discharge_ma > 0);
    put(writer, PAGE_STATE, READING_CONTACTOR_NEGATIVE, (report->outputs & ROLE_BIT(OUTPUT_NEGATIVE)) != 0);
    put(writer, PAGE_STATE, READING_CONTACTOR_PRECHARGE, (report->outputs & ROLE_BIT(OUTPUT_PRECHARGE)) != 0);
    put(writer, PAGE_STATE, READING_CONTACTOR_POSITIVE, (report->outputs & ROLE_BIT(OUTPUT_POSITIVE)) != 0);
    put(writer, PAGE_ALARMS, READING_CHARGE_REQUESTED, report->wants_charge);
    put(writer, PAGE_CELL_MIN, READING_MODULES_ONLINE, report->modules_online);
    put(writer, PAGE_CELL_MIN, READING_MODULES_OFFLINE, report->modules_offline);
    put(writer, PAGE_CELL_MAX, READING_BALANCING, report->cells_bleeding > 0);
    put(writer, PAGE_SOC, READING_SOC_FROM_VOLTAGE,
        known(report->soc_cpct) ? report->soc_from_voltage : UNKNOWN);
    put(writer, PAGE_BOOT, READING_BOOT_COUNT, (int32_t)status->boot_count);
    put(writer, PAGE_WILD_SAMPLES, READING_WILD_SAMPLES, clamp32(report->wild_samples, 0, INT32_MAX));
}

static void put_texts(const struct writer *writer)
{
    const struct link_status *status = &writer->view->status;
    const struct pack_report *report = &status->report;
    char serial[16], version[16];

    snprintf(serial, sizeof serial, "%08" PRIX32, status->unique_id);
    snprintf(version, sizeof version, "%u.%u.%u", status->firmware[0], status->firmware[1],
             status->firmware[2]);
    put_text(writer, PAGE_STATE, READING_STATE, choice_name(state_names, report->state));
    put_text(writer, PAGE_STATE, READING_CHARGE_PHASE,
             report->state == STATE_UNCONFIGURED ? ""
                                                 : choice_name(charge_phase_names, report->charge_phase));
    put_text(writer, PAGE_STATE, READING_MANUFACTURER, "packgate");
    put_text(writer, PAGE_CHARGE, READING_CHARGE_LIMIT_REASON, cause_name(report->limits.charge_cause));
    put_text(writer, PAGE_DISCHARGE, READING_DISCHARGE_LIMIT_REASON,
             cause_name(report->limits.discharge_cause));
    put_text(writer, PAGE_IDENTITY, READING_PRODUCT, link_board_name(status->board));
    put_text(writer, PAGE_IDENTITY, READING_SERIAL, serial);
    put_text(writer, PAGE_IDENTITY, READING_RESET_CAUSE, reset_cause_name(status->reset_cause));
    put_text(writer, PAGE_EVENTS, READING_FIRMWARE_VERSION, version);
    put_place(writer, PAGE_CELL_MIN, READING_CELL_MIN_ID, report->cell_min_place);
    put_place(writer, PAGE_CELL_MAX, READING_CELL_MAX_ID, report->cell_max_place);
    put_place(writer, PAGE_COLDEST, READING_CELL_TEMPERATURE_MIN_ID, report->temperature_min_place);
    put_place(writer, PAGE_HOTTEST, READING_CELL_TEMPERATURE_MAX_ID, report->temperature_max_place);
    put_place(writer, PAGE_WEAKEST, READING_WEAKEST_CELL_ID, report->weakest_cell_place);
}

static void read_resistances(const struct controller_state *state, struct source_reading *reading)
{
    struct cell_resistances *resistances = &reading->modules->resistances;

    resistances->any = true;
    for (size_t module = 0; module < CONTROLLER_MODULES_MAX; module++) {
        for (size_t cell = 0; cell < CONTROLLER_MODULE_CELLS; cell++) {
            const int32_t uohm = state->cells[module][cell].uohm;
            const bool fresh = uohm && reading->controller->online &&
                               freshness_holds(&reading->freshness, state->cells[module][cell].taken_ms,
                                               RESISTANCE_EXTRA_MS);

            resistances->uohm[module][cell] = fresh ? uohm : 0;
        }
    }
}

static void read_online(const struct controller_state *state, struct source_reading *reading)
{
    const struct controller_view *view = reading->controller;
    const struct writer writer = { state, view, reading->values };

    read_view(state, reading);
    put_numbers(&writer);
    put_texts(&writer);
    if (view->pages & PAGE_BIT(PAGE_ALARMS)) {
        const uint32_t all = BMS_ALARM_BIT(BMS_ALARM_COMMUNICATION_LOST) - 1;

        reading->values->alarms = view->status.report.alarms & all;
        reading->values->warnings = view->status.report.warnings & all;
        reading->values->alarms_reported |= all;
    }
}

static void controller_read(const void *opaque, struct source_reading *reading)
{
    const struct controller_state *state = opaque;
    const struct frame_slot *first = &state->pages[PAGE_STATE], *charge = &state->pages[PAGE_CHARGE];
    struct link_status status;

    if (!first->length)
        return;
    decode_slot(first, &status);
    if (status.link_version != LINK_VERSION) {
        reading->advice =
            "the controller speaks another version of packgate's frames; update it or the daemon";
        return;
    }
    reading->controller->heard = true;
    reading->controller->online = telemetry_heard(reading->values, &reading->freshness, first->taken_ms);
    if (reading->controller->online)
        read_online(state, reading);
    if (charge->length && !(reading->controller->pages & PAGE_BIT(PAGE_CHARGE))) {
        decode_slot(charge, &status);
        telemetry_limits_expired(reading->values, status.report.limits.charge_mv, charge->taken_ms);
    }
    if (reading->modules)
        read_resistances(state, reading);
}

const struct pack_source controller_source = { sizeof(struct controller_state), controller_ranges,
                                               controller_receive, controller_read };
