#include <stdio.h>
#include <string.h>

#include "common/host/suggest.h"
#include "common/host/utf8.h"
#include "daemon/control_socket/requests.h"
#include "daemon/controller/requests.h"
#include "daemon/controller/transaction.h"
#include "daemon/json_member.h"
#include "daemon/service/service.h"

static const char *word_of(const cJSON *word)
{
    return word && cJSON_IsString(word) ? word->valuestring : "";
}

static const struct setting *find_key(const char *word, struct text *mistake)
{
    char key[64];
    struct suggestion nearest = { .typed = key };

    snprintf(key, sizeof key, "%.*s", (int)strcspn(word, "="), word);
    if (setting_by_key(key))
        return setting_by_key(key);
    for (size_t i = 0; i < SETTING_COUNT; i++)
        suggestion_offer(&nearest, setting_table[i].key);
    utf8_make_printable(key);
    text_add(mistake, "there is no setting or pack \"");
    text_add(mistake, key);
    text_add(mistake, nearest.best ? "\"; did you mean \"" : "\"; \"packgatectl get\" lists the settings");
    text_add(mistake, nearest.best ? nearest.best : "");
    text_add(mistake, nearest.best ? "\"?" : "");
    return NULL;
}

static void take_value(const struct setting *setting, const char *string, struct settings *values,
                       struct text *mistake)
{
    int32_t value;

    if (setting_parse(setting, string, &value) && setting_put(values, setting, value))
        return;
    text_add(mistake, setting->key);
    text_add(mistake, string[0] ? ": that value is not valid; allowed: " : " needs a value; allowed: ");
    setting_add_allowed(mistake, setting);
    if (setting->decimals == 0 && strchr(string, '.'))
        text_add(mistake, ", without a point");
}

static void read_words(const cJSON *word, bool with_values, struct ini_settings *settings,
                       struct text *mistake)
{
    for (; word && !mistake->length; word = word ? word->next : NULL) {
        const struct setting *setting = find_key(word_of(word), mistake);
        const char *equals = strchr(word_of(word), '=');

        if (!setting)
            return;
        settings->present = settings->given[setting - setting_table] = true;
        if (!with_values && equals)
            text_add(mistake, "get takes keys alone; \"packgatectl set\" changes them");
        if (!with_values)
            continue;
        if (!equals)
            word = word->next;
        /* As in the ini file: KEY = VALUE. */
        if (!equals && word && strcmp(word_of(word), "=") == 0)
            word = word->next;
        take_value(setting, equals ? equals + 1 : word_of(word), &settings->values, mistake);
    }
    if (with_values && !settings->present && !mistake->length)
        text_add(mistake, "set needs a key and a value");
}

static void add_value(cJSON *object, const char *name, const struct setting *setting, const int32_t *value)
{
    char buffer[64];
    struct text text = text_in(buffer, sizeof buffer);
    const bool has_value = value && (known(*value) || setting->flags & SETTING_AUTO);

    if (has_value)
        setting_add_value(&text, setting, *value);
    cJSON_AddItemToObjectCS(object, name, has_value ? cJSON_CreateString(buffer) : cJSON_CreateNull());
}

/* The stored values are in the transaction, and the effective ones, if there are any, in the exchange. */
static void answer_settings(struct peer *peer)
{
    const struct ini_settings *asked = &peer->jobs[0].settings;
    cJSON *answer = cJSON_CreateObject();

    cJSON_AddStringToObject(answer, "pack", peer->battery->config.name);
    cJSON *settings = cJSON_AddObjectToObject(answer, "settings");

    for (size_t row = 0; settings && row < SETTING_COUNT; row++) {
        const struct setting *setting = &setting_table[row];

        if (asked->present && !asked->given[row])
            continue;
        cJSON *object = cJSON_AddObjectToObject(settings, setting->key);

        if (!object)
            break;
        add_value(object, "value", setting, remote_setting(&peer->transaction.after, setting->id));
        add_value(object, "effective", setting, remote_setting(&peer->exchange.settings, setting->id));
        cJSON_AddBoolToObject(object, "enforced", peer->battery->config.settings.given[row]);
    }
    peer_answer(peer, answer);
}

static void read_effective(struct peer *peer)
{
    peer_ask(peer, LINK_READ, LINK_VIEW_EFFECTIVE, 0, answer_settings);
}

static void took_stored(struct peer *peer)
{
    peer->transaction.after = peer->exchange.settings;
    read_effective(peer);
}

static void start_get(struct peer *peer)
{
    peer_ask(peer, LINK_READ, LINK_VIEW_STORED, 0, took_stored);
}

static void changed(struct peer *peer)
{
    char buffer[PEER_TEXT_SIZE];
    struct text text = text_in(buffer, sizeof buffer);

    if (peer->transaction.refusal.reason) {
        text_add(&text, "refused: ");
        peer_add_refusal(&text, peer->transaction.refusal);
        peer_refuse(peer, buffer);
        return;
    }
    transaction_add_changes(&text, &peer->transaction);
    if (text.length)
        log_line(LOG_NOTICE, "%s: packgatectl set %s", peer->battery->config.name, buffer);
    read_effective(peer);
}

static void start_set(struct peer *peer)
{
    transaction_start(peer, &peer->jobs[0].settings, changed);
}

/* Such a change would be undone within a second. */
static const struct setting *against_the_file(const struct ini_settings *wanted,
                                              const struct ini_settings *file)
{
    for (size_t row = 0; row < SETTING_COUNT; row++) {
        const struct setting *setting = &setting_table[row];

        if (wanted->given[row] && file->given[row] &&
            setting_get(&wanted->values, setting) != setting_get(&file->values, setting))
            return setting;
    }
    return NULL;
}

static void handle(struct service *service, struct control_call call, const cJSON *request, bool setting_them)
{
    const cJSON *word = json_first(request, "words");
    struct battery *battery = word ? service_find_battery(service, word_of(word)) : NULL;
    struct job job = { .start = setting_them ? start_set : start_get,
                       .fail = setting_them ? peer_refuse_in_doubt : NULL,
                       .call = call };
    char buffer[PEER_TEXT_SIZE];
    struct text mistake = text_in(buffer, sizeof buffer);

    read_words(battery ? word->next : word, setting_them, &job.settings, &mistake);
    if (mistake.length) {
        cJSON *answer = cJSON_CreateObject();

        cJSON_AddStringToObject(answer, "invalid", buffer);
        control_answer(call, answer);
        return;
    }
    battery = battery ? battery : control_battery(service, call, request);
    if (!battery)
        return;
    const struct setting *enforced = against_the_file(&job.settings, &battery->config.settings);

    if (setting_them && enforced)
        control_refuse(call, "%s is enforced by [settings.%s]; change it in the ini file, and reload",
                       enforced->key, battery->config.name);
    else
        peer_submit(battery, &job);
}

void controller_handle_get(struct service *service, struct control_call call, const cJSON *request)
{
    handle(service, call, request, false);
}

void controller_handle_set(struct service *service, struct control_call call, const cJSON *request)
{
    handle(service, call, request, true);
}
