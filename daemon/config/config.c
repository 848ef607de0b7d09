#include "daemon/config/config.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "common/host/suggest.h"
#include "daemon/config/sections.h"

static const struct section_type *const single_sections[] = {
    &mqtt_section,
    &dbus_section,
    &web_section,
    &daemon_section,
};

/* Read elsewhere: these by config_read_packs(), and [sim] by packgate-sim alone. */
static const char *const other_kinds[] = { "pack", "settings", "bank", "sim" };

void config_resolve_path(struct ini_file *file, const struct ini_section *section, const char *key,
                         char path[CONFIG_PATH_SIZE])
{
    char resolved[CONFIG_PATH_SIZE] = "";

    if (path[0] == '\0' || path[0] == '/')
        return;
    char *ini_path = realpath(file->path, NULL);

    if (!ini_path ||
        snprintf(resolved, sizeof resolved, "%s/%s", dirname(ini_path), path) >= CONFIG_PATH_SIZE)
        ini_error(file, ini_line_of(section, key), "%s: give the whole path, starting with /", key);
    else
        memcpy(path, resolved, sizeof resolved);
    free(ini_path);
}

static void check_kind(struct ini_file *file, const struct ini_section *section)
{
    struct suggestion nearest = { .typed = section->kind };
    char kinds[200] = "pack.NAME, settings.NAME, bank.NAME";

    for (size_t i = 0; i < ARRAY_SIZE(other_kinds); i++) {
        if (strcmp(section->kind, other_kinds[i]) == 0)
            return;
        suggestion_offer(&nearest, other_kinds[i]);
    }
    for (size_t i = 0; i < ARRAY_SIZE(single_sections); i++) {
        const char *kind = single_sections[i]->kind;

        if (strcmp(section->title, kind) == 0)
            return;
        suggestion_offer(&nearest, kind);
        snprintf(kinds + strlen(kinds), sizeof kinds - strlen(kinds), ", %s", kind);
    }
    bool named =
        nearest.best == other_kinds[0] || nearest.best == other_kinds[1] || nearest.best == other_kinds[2];

    if (nearest.best)
        ini_error(file, section->line, "[%s]: no such section; did you mean [%s%s]?", section->title,
                  nearest.best, named ? section->title + strlen(section->kind) : "");
    else
        ini_error(file, section->line, "[%s]: no such section; allowed: %s", section->title, kinds);
}

static void read_single(struct ini_file *file, const struct section_type *type, struct config *config)
{
    const struct ini_section *section = ini_find_section(file, type->kind, "");
    void *target = (char *)config + type->offset;

    *(bool *)target = section != NULL;
    ini_read_keys(file, section, type->keys, target);
    if (type->finish)
        type->finish(file, section, config);
}

static void read_all(struct ini_file *file, struct config *config)
{
    for (size_t i = 0; i < file->section_count; i++)
        check_kind(file, &file->sections[i]);
    config_read_packs(file, config);
    for (size_t i = 0; i < ARRAY_SIZE(single_sections); i++)
        read_single(file, single_sections[i], config);
}

static void read_daemon(struct ini_file *file, struct config *config)
{
    read_single(file, &daemon_section, config);
}

static struct config *load(const char *path, FILE *messages, void (*read)(struct ini_file *, struct config *))
{
    struct config *config = calloc(1, sizeof *config);
    struct ini_file file;

    if (!config) {
        fprintf(messages, "%s: out of memory\n", path);
        return NULL;
    }
    if (ini_file_read(&file, path, messages))
        read(&file, config);
    ini_file_free(&file);
    if (file.error_count == 0)
        return config;
    free(config);
    return NULL;
}

struct config *config_load(const char *path, FILE *messages)
{
    return load(path, messages, read_all);
}

bool config_load_daemon(const char *path, FILE *messages, struct daemon_config *daemon)
{
    struct config *config = load(path, messages, read_daemon);

    if (!config)
        return false;
    *daemon = config->daemon;
    free(config);
    return true;
}

void config_print(const struct config *config, FILE *out)
{
    for (size_t i = 0; i < config->pack_count; i++) {
        const struct pack_config *pack = &config->packs[i];

        fprintf(out, "%s[%s.%s]\n", i ? "\n" : "", pack->bank.member_count ? "bank" : "pack", pack->name);
        ini_print_keys(out, pack->bank.member_count ? bank_keys : pack_keys, pack);
        if (pack->settings.present) {
            fprintf(out, "\n[settings.%s]\n", pack->name);
            ini_print_settings(out, &pack->settings);
        }
    }
    for (size_t i = 0; i < ARRAY_SIZE(single_sections); i++) {
        const struct section_type *type = single_sections[i];
        const void *values = (const char *)config + type->offset;

        if (*(const bool *)values) {
            fprintf(out, "\n[%s]\n", type->kind);
            ini_print_keys(out, type->keys, values);
        } else {
            fprintf(out, "\n; [%s] is off\n", type->kind);
        }
    }
}
