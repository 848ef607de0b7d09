/* A [settings.PACK] section as values for a controller. */
#pragma once

#include "common/host/ini_file.h"
#include "common/settings/settings.h"

struct ini_settings {
    bool present;              /* the section is in the file */
    struct settings values;    /* defaults where not given */
    bool given[SETTING_COUNT]; /* by row of setting_table */
};

/* `section` may be NULL. One that gives every required setting is also checked as a whole, with defaults for
 * the rest. One that does not is no error, since a controller may hold the others. */
void ini_read_settings(struct ini_file *file, const struct ini_section *section,
                       struct ini_settings *ret_settings);

/* The given keys, and as comments what the others come to on a controller that has only these. */
void ini_print_settings(FILE *out, const struct ini_settings *settings);
