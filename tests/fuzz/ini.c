/* Any file as packgate.ini. It is only read: nothing that it names is connected to or written. */
#include <stdlib.h>

#include "common/settings/check.h"
#include "daemon/config/config.h"
#include "tests/fuzz/fuzz.h"

static const char full_file[] =
    "[pack.main]\ninterface = can0 ; the first\nlabel = \"Shed\"\n\n"
    "[settings.main]\nmodules = tesla\nmodule_count = 2\ncells_in_series = 12\n"
    "capacity_ah = 232.5\nchemistry = nca\nmode = ess\ncurrent_sensor = cab300\n"
    "[mqtt]\nhost = 127.0.0.1\n[dbus]\n[web]\nlisten = 127.0.0.1:8080\n[daemon]\n";

/* Each value is allowed, and reads back as itself from the way in which it is shown. */
static void require_settings(const struct ini_settings *settings)
{
    for (size_t row = 0; settings->present && row < SETTING_COUNT; row++) {
        const struct setting *setting = &setting_table[row];
        const int32_t value = setting_get(&settings->values, setting);
        char buffer[64];
        struct text text = text_in(buffer, sizeof buffer);
        int32_t again;

        if (!settings->given[row])
            continue;
        setting_add_value(&text, setting, value);
        REQUIRE(setting_allows(setting, value));
        REQUIRE(setting_parse(setting, buffer, &again) && again == value);
    }
}

/* What --check-config prints is an ini file that means the same. */
static void require_round_trip(const struct config *config)
{
    config_print(config, stdout);
    char *printed = strdup(captured_output());

    REQUIRE(printed && is_clean_text(printed));
    struct config *again = config_load(file_holding(0, printed, strlen(printed)), stderr);

    REQUIRE(again && again->pack_count == config->pack_count);
    for (size_t i = 0; i < config->pack_count; i++) {
        const struct pack_config *before = &config->packs[i], *after = &again->packs[i];

        REQUIRE(memcmp(&after->settings.values, &before->settings.values, sizeof(struct settings)) == 0);
        REQUIRE(strcmp(after->label, before->label) == 0);
        REQUIRE(strcmp(after->bus.interface, before->bus.interface) == 0);
    }
    config_print(again, stdout);
    REQUIRE(config->mqtt.password[0] || strcmp(printed, captured_output()) == 0);
    free(again);
    free(printed);
}

static void run(struct input input)
{
    /* The one key that makes the reader open another file. Any path could come of mutating it. */
    const char *path = file_holding(0, input.bytes, input.size);
    struct ini_file file;

    ini_file_read(&file, path, stdout);
    const bool opens_more = ini_find_entry(ini_find_section(&file, "mqtt", ""), "password_file");

    ini_file_free(&file);
    captured_output();
    if (opens_more)
        return;
    struct config *config = config_load(path, stderr);
    const char *messages = captured_errors();

    REQUIRE(is_clean_text(messages));
    REQUIRE(config || strncmp(messages, path, strlen(path)) == 0);
    for (size_t i = 0; config && i < config->pack_count; i++)
        require_settings(&config->packs[i].settings);
    if (config)
        require_round_trip(config);
    free(config);
}

static void seed(struct seeds *seeds)
{
    struct config *config = config_load(file_holding(0, full_file, strlen(full_file)), stderr);

    REQUIRE(config);
    config_print(config, stdout);
    seed_next(seeds);
    seed_text(seeds, captured_output());
    seed_next(seeds);
    seed_text(seeds, full_file);
    seed_next(seeds);
    seed_text(seeds,
              "\xEF\xBB\xBF[ Pack A ]\r\nInterface: 'unix:/run/a' # note\r\n[pack.b]\r\ninterface = can1\r\n"
              "[settings.b]\r\nchemistry = lfp\r\ncell-charge-mv = 3500\r\n[mqtt]\r\nusername = u\r\n"
              "password = \xE2\x80\x9Cp;q\xE2\x80\x9D\r\n");
    dictionary_add_settings(seeds);
    free(config);
}

const struct target ini_target = { "ini", NULL, seed, run };
