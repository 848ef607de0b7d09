#include "daemon/controller/why.h"

#include <stdio.h>
#include <string.h>

#include "daemon/controller/why_words.h"
#include "daemon/events/event_words.h"
#include "daemon/pack/readings.h"

#define SENTENCES_SIZE 900

static void add_value(struct text *text, enum reading_id id, int32_t value)
{
    const struct reading_unit *unit = reading_table[id].unit;
    char number[READING_FORMAT_SIZE];

    if (!known(value)) {
        text_add(text, "an unknown value");
        return;
    }
    reading_format(unit, value, number);
    text_add(text, number);
    text_add(text, unit->symbol[0] ? " " : "");
    text_add(text, unit->symbol);
}

static void add_reading(struct text *text, const struct telemetry *values, const char *name)
{
    for (enum reading_id id = 0; id < READING_COUNT; id++) {
        if (strcmp(reading_table[id].name, name) != 0)
            continue;
        if (id < READING_FIRST_TEXT)
            add_value(text, id, values->number[id]);
        else
            text_add(text, telemetry_known(values, id) ? telemetry_text(values, id) : "unknown");
    }
}

static void add_setting(struct text *text, const struct settings *settings, const char *key)
{
    const struct setting *setting = setting_by_key(key);

    text_add(text, key);
    if (setting && settings) {
        text_add(text, " = ");
        setting_add_value(text, setting, setting_get(settings, setting));
    }
}

static void add_sentence(struct text *text, const struct why_facts *facts, const char *words)
{
    for (; *words; words++) {
        if (*words != '{' && *words != '[') {
            text_add_char(text, *words);
            continue;
        }
        const size_t length = strcspn(words + 1, "}]");
        char name[64];

        snprintf(name, sizeof name, "%.*s", (int)length, words + 1);
        if (*words == '{')
            add_reading(text, &facts->state->values, name);
        else
            add_setting(text, facts->settings, name);
        words += length + 1;
    }
    text_add(text, ".");
}

static void add_remedy(cJSON *object, const struct why_facts *facts, const char *remedy)
{
    char buffer[SENTENCES_SIZE];
    struct text text = text_in(buffer, sizeof buffer);

    if (remedy)
        add_sentence(&text, facts, remedy);
    cJSON_AddItemToObjectCS(object, "remedy", remedy ? cJSON_CreateString(buffer) : cJSON_CreateNull());
}

/* The trip that began this fault, unless it has cleared since. */
static const struct logged_event *trip_of(const struct event_log *events, unsigned fault)
{
    const uint32_t last = events ? event_log_last_id(events) : 0;

    for (uint32_t id = last; id > 0 && last - id < EVENT_LOG_CAPACITY; id--) {
        const struct logged_event *logged = event_log_get(events, id);
        const struct event event = logged ? event_decode(logged->words) : (struct event){ 0 };

        if (event.code == fault && (event.kind == EVENT_TRIP || event.kind == EVENT_FAULT_CLEARED))
            return event.kind == EVENT_TRIP ? logged : NULL;
    }
    return NULL;
}

static void add_trip(struct text *text, const struct logged_event *trip)
{
    char when[EVENT_TIME_SIZE];

    event_when(trip, when);
    text_add(text, " It tripped at ");
    text_add(text, when);
    if (event_sample_count(trip)) {
        const struct event_sample sample = event_sample_at(trip, event_sample_count(trip) - 1);

        if (known(sample.cell_min_mv) && known(sample.cell_max_mv)) {
            text_add(text, ", with cells from ");
            add_value(text, READING_CELL_MIN_MV, sample.cell_min_mv);
            text_add(text, " to ");
            add_value(text, READING_CELL_MAX_MV, sample.cell_max_mv);
        }
        if (known(sample.current_ma)) {
            text_add(text, ", at ");
            add_value(text, READING_CURRENT_MA, sample.current_ma);
        }
    }
    text_add(text, ".");
}

static void describe_fault(cJSON *object, const struct why_facts *facts, unsigned id)
{
    const struct controller_view *view = &facts->state->controller;
    const struct logged_event *trip = trip_of(facts->events, id);
    char buffer[SENTENCES_SIZE];
    struct text text = text_in(buffer, sizeof buffer);

    /* A fault stays latched through a power cut, but only its trip still knows the place. */
    fault_add_name(&text, id,
                   !view->places[id] && trip ? event_decode(trip->words).detail : view->places[id]);
    text_add(&text, ": ");
    text_add(&text, id < FAULT_COUNT ? fault_meaning((enum fault_id)id) : "This release does not know it");
    if ((id == FAULT_UNCONFIGURED || id == FAULT_SETTINGS_INVALID) && view->status.refusal.reason) {
        text_add(&text, ": ");
        refusal_add_words(&text, view->status.refusal);
    }
    text_add(&text, ".");
    /* A comparison with a setting says nothing without its value. */
    if (why_fault_numbers(id) && (facts->settings || !strchr(why_fault_numbers(id), '['))) {
        text_add(&text, " ");
        add_sentence(&text, facts, why_fault_numbers(id));
    }
    if (trip)
        add_trip(&text, trip);
    cJSON_AddStringToObject(object, "text", buffer);
    add_remedy(object, facts, id < FAULT_COUNT ? fault_remedy((enum fault_id)id) : NULL);
}

static cJSON *faults_json(const struct why_facts *facts)
{
    const struct controller_view *view = &facts->state->controller;
    cJSON *list = view->faults_known ? controller_faults_json(view) : cJSON_CreateArray();
    cJSON *item = cJSON_GetArrayItem(list, 0);

    for (unsigned id = 0; item && id < CONTROLLER_FAULTS_MAX; id++) {
        if (view->status.report.faults & FAULT_BIT(id)) {
            describe_fault(item, facts, id);
            item = item->next;
        }
    }
    return list;
}

static const char *add_cause(struct text *text, const struct why_facts *facts, uint8_t cause, bool charging)
{
    const unsigned fault = (unsigned)cause - CAUSE_FAULT(0);
    const struct why_words words = why_cause(cause, charging);

    if (cause < CAUSE_FAULT(0) || fault >= CONTROLLER_FAULTS_MAX) {
        add_sentence(text, facts, words.text);
        return words.remedy;
    }
    text_add(text, "the fault ");
    fault_add_name(text, fault, facts->state->controller.places[fault]);
    text_add(text, ".");
    return NULL;
}

static cJSON *limit_json(const struct why_facts *facts, bool charging)
{
    const struct controller_view *view = &facts->state->controller;
    const struct limits *limits = &view->status.report.limits;
    const enum reading_id id =
        charging ? READING_CHARGE_CURRENT_LIMIT_MA : READING_DISCHARGE_CURRENT_LIMIT_MA;
    const int32_t limit_ma = facts->state->values.number[id];
    const uint8_t cause = charging ? limits->charge_cause : limits->discharge_cause;
    const bool has_cause = view->pages & PAGE_BIT(charging ? PAGE_CHARGE : PAGE_DISCHARGE);
    char buffer[SENTENCES_SIZE];
    struct text text = text_in(buffer, sizeof buffer);
    const char *remedy = NULL;

    if (!known(limit_ma))
        return cJSON_CreateNull();
    text_add(&text, charging ? "Charging is " : "Discharging is ");
    text_add(&text, limit_ma ? "allowed up to " : "blocked");
    if (limit_ma)
        add_value(&text, id, limit_ma);
    text_add(&text, has_cause ? ": " : ".");
    if (has_cause)
        remedy = add_cause(&text, facts, cause, charging);

    cJSON *object = cJSON_CreateObject();
    cJSON_AddNumberToObject(object, "limit_a", reading_scaled(reading_table[id].unit, limit_ma));
    cJSON_AddItemToObjectCS(object, "reason",
                            has_cause ? cJSON_CreateString(cause_name(cause)) : cJSON_CreateNull());
    cJSON_AddStringToObject(object, "text", buffer);
    add_remedy(object, facts, remedy);
    return object;
}

static void add_other_battery(struct text *text, const struct telemetry *values)
{
    const char *separator = " It reports: ";

    text_add(text, "This battery has no packgate controller, so it gives no reasons for its limits.");
    for (unsigned alarm = 0; alarm < BMS_ALARM_COUNT; alarm++) {
        if (!((values->alarms | values->warnings) & BMS_ALARM_BIT(alarm)))
            continue;
        text_add(text, separator);
        text_add(text, alarm_table[alarm].name);
        text_add(text, values->alarms & BMS_ALARM_BIT(alarm) ? " (alarm)" : " (warning)");
        separator = ", ";
    }
    text_add(text, values->alarms | values->warnings ? "." : "");
}

static void add_summary(struct text *text, const struct why_facts *facts)
{
    const struct controller_view *view = &facts->state->controller;

    if (!facts->state->values.online || (view->heard && !view->online)) {
        text_add(text, "The pack is not being heard. Check its supply, the CAN wiring and the bit rate.");
    } else if (facts->is_bank) {
        text_add(text, "This is a bank. Its charge limit is set by \"");
        text_add(text, telemetry_text(&facts->state->values, READING_CHARGE_LIMIT_REASON));
        text_add(text, "\" and its discharge limit by \"");
        text_add(text, telemetry_text(&facts->state->values, READING_DISCHARGE_LIMIT_REASON));
        text_add(text, "\". Ask about a pack for more.");
    } else if (!view->online) {
        add_other_battery(text, &facts->state->values);
    } else {
        add_sentence(text, facts, "The controller's state is {state}");
        if (view->pages & PAGE_BIT(PAGE_SETTINGS))
            text_add(text, view->status.connected ? " The pack is connected." : " The pack is disconnected.");
    }
}

cJSON *why_json(const struct why_facts *facts)
{
    cJSON *object = cJSON_CreateObject();
    char buffer[SENTENCES_SIZE];
    struct text summary = text_in(buffer, sizeof buffer);

    if (!object)
        return NULL;
    add_summary(&summary, facts);
    cJSON_AddStringToObject(object, "summary", buffer);
    cJSON_AddItemToObjectCS(object, "faults", faults_json(facts));
    cJSON_AddItemToObjectCS(object, "charge", limit_json(facts, true));
    cJSON_AddItemToObjectCS(object, "discharge", limit_json(facts, false));
    return object;
}
