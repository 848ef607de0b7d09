#include "firmware/sim/config.h"

#include <stdlib.h>
#include <string.h>

#include "common/host/ini_settings.h"
#include "firmware/app/controller.h"

static const struct board *const sim_boards[] = { &board_simpbms_v2, &board_teslabmsbl, &board_nucleo_f446 };
static const char *const board_names[] = { "simpbms-v2", "teslabmsbl", "nucleo-f446", NULL };
static const char *const store_names[] = { "settings", "blank", "garbage", NULL };

const struct ini_key sim_option_keys[] = {
    { INI_FIELD(struct sim_options, board), INI_CHOICE, .choices = board_names },
    { INI_FIELD(struct sim_options, seed), INI_NUMBER, "1", 0, INT32_MAX },
    { INI_FIELD(struct sim_options, wrap_at_ms), INI_NUMBER, NULL, 1, INT32_MAX },
    { INI_FIELD(struct sim_options, store), INI_CHOICE, "settings", .choices = store_names },
    { 0 },
};

bool sim_keys_have(const struct ini_key *keys, const char *name)
{
    while (keys && keys->name && strcmp(keys->name, name) != 0)
        keys++;
    return keys && keys->name;
}

void sim_config_read_keys(struct sim_config *config, const struct ini_key *keys, void *target)
{
    struct ini_entry entries[INI_FILE_MAX_SECTION_KEYS];
    struct ini_section own = { .title = "sim", .entries = entries };

    for (size_t i = 0; config->section && i < config->section->entry_count; i++)
        if (sim_keys_have(keys, config->section->entries[i].key))
            entries[own.entry_count++] = config->section->entries[i];
    ini_read_keys(&config->file, &own, keys, target);
}

/* Lays the settings that [sim] repeats over these. "auto" there changes nothing. */
static void read_built_settings(struct sim_config *config, struct settings *settings)
{
    struct ini_entry entries[INI_FILE_MAX_SECTION_KEYS];
    struct ini_section own = { .title = "sim", .kind = "sim", .name = "", .entries = entries };
    struct ini_settings repeated;

    for (size_t i = 0; config->section && i < config->section->entry_count; i++)
        if (setting_by_key(config->section->entries[i].key))
            entries[own.entry_count++] = config->section->entries[i];
    ini_read_settings(&config->file, &own, &repeated);
    for (size_t i = 0; i < SETTING_COUNT; i++)
        if (repeated.given[i] && known(setting_get(&repeated.values, &setting_table[i])))
            setting_put(settings, &setting_table[i], setting_get(&repeated.values, &setting_table[i]));
}

/* With no settings, a new controller stands in a small Tesla store, or in what [sim] describes. */
static void use_new_controller(struct sim_config *config)
{
    struct settings *settings = &config->stored;

    settings->modules = MODULES_TESLA;
    settings->module_count = 2;
    settings->cells_in_series = 12;
    settings->capacity_mah = 232000;
    settings->chemistry = CHEMISTRY_NCA;
    settings->mode = MODE_ESS;
    settings->current_sensor = CURRENT_CAB300;
    read_built_settings(config, settings);
    if (config->options.store == STORE_HOLDS_SETTINGS)
        config->options.store = STORE_BLANK;
}

/* The pack's own [sim.NAME], or else the plain [sim]. */
static const struct ini_section *find_sim_section(const struct ini_file *file,
                                                  const struct ini_section *settings, const char *pack)
{
    const struct ini_section *named = settings ? settings : ini_find_section(file, "pack", pack);
    const struct ini_section *own = ini_find_section(file, "sim", named ? named->name : NULL);

    return own ? own : ini_find_section(file, "sim", "");
}

bool sim_config_read(struct sim_config *config, const char *path, const char *pack)
{
    const struct ini_section *section;
    struct ini_settings given;

    *config = (struct sim_config){ 0 };
    if (!ini_file_read(&config->file, path, stderr))
        return false;
    section = ini_find_section(&config->file, "settings", pack);
    config->section = find_sim_section(&config->file, section, pack);
    sim_config_read_keys(config, sim_option_keys, &config->options);
    settings_default(&config->stored);
    if (section) {
        ini_read_settings(&config->file, section, &given);
        config->stored = given.values;
    } else if (pack && !ini_find_section(&config->file, "pack", pack)) {
        ini_error(&config->file, 0, "there is no [settings.%s]", pack);
    } else {
        ini_warning(&config->file, 0, "there is no [settings.PACK], so the controller starts unconfigured");
        use_new_controller(config);
    }
    return config->file.error_count == 0;
}

/* The refusal of the first board that has this mode is the one that helps. */
static struct refusal try_boards(struct sim_config *config)
{
    const struct board *blamed = NULL;
    struct refusal first = ACCEPTED;

    for (size_t i = 0; i < ARRAY_SIZE(sim_boards); i++) {
        const struct refusal refusal = controller_check(sim_boards[i], &config->stored, &config->built);

        if (!refusal.reason) {
            config->board = sim_boards[i];
            return refusal;
        }
        if (!blamed || (first.reason == REFUSAL_BOARD_LACKS && refusal.reason != REFUSAL_BOARD_LACKS)) {
            blamed = sim_boards[i];
            first = refusal;
        }
    }
    config->board = blamed;
    return first;
}

void sim_config_refuse(struct sim_config *config, struct refusal refusal, const char *pack)
{
    const struct ini_section *section = ini_find_section(&config->file, "settings", pack);
    const struct setting *setting = setting_by_id(refusal.setting_id);
    char words[200];
    struct text text = text_in(words, sizeof words);

    refusal_add_words(&text, refusal);
    ini_error(&config->file, section ? ini_line_of(section, setting ? setting->key : "") : 0,
              "the controller (%s) refuses these settings: %s", config->board->name, words);
}

bool sim_config_choose_board(struct sim_config *config, const struct board *board, const char *pack)
{
    struct refusal refusal;

    config->board = known(config->options.board) ? sim_boards[config->options.board] : board;
    if (board && board != config->board) {
        ini_error(&config->file, ini_line_of(config->section, "board"), "the image is for %s", board->name);
        return false;
    }
    refusal =
        config->board ? controller_check(config->board, &config->stored, &config->built) : try_boards(config);
    if (refusal.reason) {
        sim_config_refuse(config, refusal, pack);
        return false;
    }
    read_built_settings(config, &config->built);
    return config->file.error_count == 0;
}

void sim_config_free(struct sim_config *config)
{
    ini_file_free(&config->file);
}
