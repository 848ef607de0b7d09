/* Small JSON objects in the state directory, each with a "version". */
#pragma once

#include <cjson/cJSON.h>

#define STORE_NAME_SIZE 80

/* NULL if the file is absent, damaged or of another version. */
cJSON *store_read(const char *state_dir, const char *name, int version);
/* The same, but such a file is logged and renamed to NAME.unreadable, where no write replaces it. */
cJSON *store_read_or_set_aside(const char *state_dir, const char *name, int version);

/* Adds the version to `object`, and replaces the file in one step. Returns 0 or a negative errno. It does not
 * wait for the disk, so a power cut may bring the old file back. */
int store_write(const char *state_dir, const char *name, int version, cJSON *object);
