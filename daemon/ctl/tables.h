/* The published JSON as tables for people, on standard output. */
#pragma once

#include <cjson/cJSON.h>

/* A row for each known reading, then the alarms and warnings. */
void print_state_table(const cJSON *state);

/* A row for each module, with the lowest, highest and balancing cells marked. */
void print_modules_table(const cJSON *modules);

/* A link's detail is a line from the log, where it begins with "PACK: ". */
const char *without_pack_name(const char *text, const char *pack);

/* One row in the form of the state table. */
__attribute__((format(printf, 2, 3))) void print_row(const char *label, const char *format, ...);
