#include "daemon/events/event_words.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "daemon/pack/controller_view.h"

#define REQUEST_NAMES "charge_max\0discharge_max\0soc_ceiling\0storage\0stop\0"

static const char *name_in(const char *names, uint8_t position)
{
    const char *name = choice_name(names, position);

    return name ? name : "unknown";
}

static bool format_time(int64_t time_ms, bool utc, char ret_text[EVENT_TIME_SIZE])
{
    const time_t seconds = (time_t)(time_ms / 1000);
    struct tm parts;

    if (time_ms <= 0 || !(utc ? gmtime_r : localtime_r)(&seconds, &parts))
        return false;
    const size_t length = strftime(ret_text, EVENT_TIME_SIZE, utc ? "%FT%T" : "%F %T", &parts);

    if (utc)
        snprintf(ret_text + length, EVENT_TIME_SIZE - length, ".%03dZ", (int)(time_ms % 1000));
    return true;
}

void event_when(const struct logged_event *event, char ret_text[EVENT_TIME_SIZE])
{
    const struct event decoded = event_decode(event->words);

    if (!format_time(event->time_ms, false, ret_text))
        snprintf(ret_text, EVENT_TIME_SIZE, "boot %" PRIu32 " + %" PRIu32 " s", decoded.boot_count,
                 decoded.uptime_s);
}

static void add_fault(struct text *text, const char *lead, const struct event *event)
{
    text_add(text, lead);
    fault_add_name(text, event->code, event->detail);
}

static void add_settings(struct text *text, const struct event *event)
{
    const struct setting *first = setting_by_id(event->detail);

    text_add(text, "settings changed");
    if (!first)
        return;
    text_add(text, ": ");
    text_add(text, first->key);
    if (event->code > 1) {
        text_add(text, " and ");
        text_add_fixed(text, event->code - 1, 0);
        text_add(text, " more");
    }
}

static void add_what(struct text *text, const struct event *event)
{
    switch (event->kind) {
    case EVENT_BOOT:
        text_add(text, "started: ");
        text_add(text, reset_cause_name(event->code));
        break;
    case EVENT_STATE:
        text_add(text, "state ");
        text_add(text, name_in(state_names, event->code));
        break;
    case EVENT_FAULT:
        add_fault(text,
                  event->code < FAULT_COUNT && fault_table[event->code].reaction == REACT_WARN ? "warning "
                                                                                               : "fault ",
                  event);
        break;
    case EVENT_TRIP:
        add_fault(text, "tripped by ", event);
        break;
    case EVENT_FAULT_CLEARED:
        add_fault(text, "cleared ", event);
        break;
    case EVENT_SETTINGS:
        add_settings(text, event);
        break;
    case EVENT_REQUEST:
        text_add(text, "remote request ");
        text_add(text, name_in(REQUEST_NAMES, event->code));
        text_add(text, event->detail ? " began" : " ended");
        break;
    case EVENT_LOST:
        text_add_fixed(text, event->detail, 0);
        text_add(text, " events came too fast to be recorded");
        break;
    case EVENT_FAULT_RESET:
        text_add(text, "a reset of the faults was asked for");
        break;
    case EVENT_CLOCK_SET:
        text_add(text, "the clock was set");
        break;
    case EVENT_OUTPUT_CHECK:
        text_add(text, "the console's output check began");
        break;
    default:
        text_add(text, "an event that this release does not know");
    }
}

void event_text(const struct logged_event *event, char ret_text[EVENT_TEXT_SIZE])
{
    const struct event decoded = event_decode(event->words);
    struct text text = text_in(ret_text, EVENT_TEXT_SIZE);

    add_what(&text, &decoded);
    if (event->missed) {
        text_add(&text, " (the ");
        text_add_fixed(&text, clamp32(event->missed, 0, INT32_MAX), 0);
        text_add(&text, " before it were overwritten before they could be collected)");
    }
}

size_t event_sample_count(const struct logged_event *event)
{
    return (event->word_count - EVENT_WORDS) / EVENT_SAMPLE_WORDS;
}

struct event_sample event_sample_at(const struct logged_event *event, size_t index)
{
    return event_sample_decode(event->words + EVENT_WORDS + index * EVENT_SAMPLE_WORDS);
}

static void add_number(cJSON *object, const char *key, int32_t value, double divisor)
{
    cJSON_AddItemToObjectCS(object, key,
                            known(value) ? cJSON_CreateNumber(value / divisor) : cJSON_CreateNull());
}

static void add_readings(cJSON *object, const struct logged_event *event)
{
    const size_t count = event_sample_count(event);
    cJSON *list = cJSON_AddArrayToObject(object, "readings");

    for (size_t i = 0; list && i < count; i++) {
        const struct event_sample sample = event_sample_at(event, i);
        cJSON *row = cJSON_CreateObject();

        add_number(row, "t_s", -(uint16_t)(event_sample_at(event, count - 1).at_ms - sample.at_ms), 1000);
        add_number(row, "voltage_v", sample.voltage_mv, 1000);
        add_number(row, "current_a", sample.current_ma, 1000);
        add_number(row, "link_voltage_v", sample.link_mv, 1000);
        add_number(row, "cell_min_mv", sample.cell_min_mv, 1);
        add_number(row, "cell_max_mv", sample.cell_max_mv, 1);
        add_number(row, "temperature_min_c", sample.temperature_min_dc, 10);
        add_number(row, "temperature_max_c", sample.temperature_max_dc, 10);
        add_number(row, "charge_current_limit_a", sample.charge_limit_da, 10);
        add_number(row, "discharge_current_limit_a", sample.discharge_limit_da, 10);
        add_number(row, "soc_percent", sample.soc_cpct, 100);
        cJSON_AddItemToArray(list, row);
    }
}

static void add_time(cJSON *object, const char *key, int64_t time_ms)
{
    char text[EVENT_TIME_SIZE];

    cJSON_AddItemToObjectCS(object, key,
                            format_time(time_ms, true, text) ? cJSON_CreateString(text) : cJSON_CreateNull());
}

cJSON *event_json(const struct logged_event *event)
{
    const struct event decoded = event_decode(event->words);
    cJSON *object = cJSON_CreateObject();
    char text[EVENT_TEXT_SIZE];

    cJSON_AddNumberToObject(object, "id", event->id);
    add_time(object, "time", event->time_ms);
    add_time(object, "collected", event->collected_ms);
    cJSON_AddNumberToObject(object, "boot", decoded.boot_count);
    cJSON_AddNumberToObject(object, "uptime_s", (double)event_uptime_ms(&decoded) / 1000);
    cJSON_AddStringToObject(object, "kind", name_in(EVENT_KINDS(CHOICE_NAME), decoded.kind));
    event_text(event, text);
    cJSON_AddStringToObject(object, "text", text);
    if (event->missed)
        cJSON_AddNumberToObject(object, "missed", event->missed);
    if (decoded.kind == EVENT_BOOT)
        cJSON_AddStringToObject(object, "reset_cause", reset_cause_name(decoded.code));
    if (decoded.kind == EVENT_STATE)
        cJSON_AddStringToObject(object, "state", name_in(state_names, decoded.code));
    if (decoded.kind == EVENT_FAULT || decoded.kind == EVENT_TRIP || decoded.kind == EVENT_FAULT_CLEARED)
        fault_add_json(object, "fault", decoded.code, decoded.detail);
    if (decoded.kind == EVENT_TRIP)
        add_readings(object, event);
    return object;
}
