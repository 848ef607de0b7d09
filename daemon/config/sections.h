/* The kinds of section. A new one is a file here, a member of struct config and a row in config.c. */
#pragma once

#include "common/host/ini_keys.h"
#include "daemon/config/config.h"

struct section_type {
    const char *kind;
    const struct ini_key *keys;
    size_t offset; /* in struct config */
    /* For rules that span keys, and defaults that depend on others. `section` is NULL if it is absent. */
    void (*finish)(struct ini_file *file, const struct ini_section *section, struct config *config);
};

extern const struct section_type mqtt_section, dbus_section, web_section, daemon_section;
extern const struct ini_key pack_keys[], bank_keys[];

/* Reads every [pack.NAME] with its [settings.NAME], and every [bank.NAME]. */
void config_read_packs(struct ini_file *file, struct config *config);
void config_read_bank(struct ini_file *file, const struct ini_section *section, struct config *config);
const char *config_check_interface(const char *text);

/* A relative path is taken from the ini file's folder, so that it means the same to every program. */
void config_resolve_path(struct ini_file *file, const struct ini_section *section, const char *key,
                         char path[CONFIG_PATH_SIZE]);
