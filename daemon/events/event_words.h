/* An event for people, and as JSON. */
#pragma once

#include <cjson/cJSON.h>

#include "daemon/events/event_log.h"

#define EVENT_TIME_SIZE 64
#define EVENT_TEXT_SIZE 300

/* Local time; or, if that is not known, the boot and the time since. */
void event_when(const struct logged_event *event, char ret_text[EVENT_TIME_SIZE]);
void event_text(const struct logged_event *event, char ret_text[EVENT_TEXT_SIZE]);
cJSON *event_json(const struct logged_event *event);

size_t event_sample_count(const struct logged_event *event);
struct event_sample event_sample_at(const struct logged_event *event, size_t index);
