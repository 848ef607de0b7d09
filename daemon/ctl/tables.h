/* The published JSON as tables for people, on standard output. */
#pragma once

#include <cjson/cJSON.h>

/* A row for each known reading, then the alarms and warnings. */
void print_state_table(const cJSON *state);

/* A row for each module, with the lowest, highest and balancing cells marked. */
void print_modules_table(const cJSON *modules);

/* One row in the form of the state table. */
__attribute__((format(printf, 2, 3))) void print_row(const char *label, const char *format, ...);

/* The member's text, or "" if it is none. */
const char *json_text(const cJSON *object, const char *key);
