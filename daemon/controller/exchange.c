#include "daemon/controller/exchange.h"

#include <string.h>

#define PATIENCE_MS 900
#define TRIES 6
#define STALE_MS 20000 /* the daemon was suspended, and whoever asked has left */

static void begin_try(struct exchange *exchange, uint64_t now_ms)
{
    /* A new tag, so that the rest of an earlier answer cannot mix with this one. Tag 0 is for tools. */
    exchange->command.tag = (uint8_t)(exchange->command.tag % UINT8_MAX + 1);
    exchange->tries++;
    exchange->heard_ms = now_ms;
    exchange->refusal = ACCEPTED;
    exchange->settings.count = exchange->word_count = 0;
}

void exchange_start(struct exchange *exchange, uint8_t code, uint16_t key, int32_t value, uint64_t now_ms)
{
    exchange->command = (struct link_message){ code, exchange->command.tag, key, value };
    exchange->tries = 0;
    begin_try(exchange, now_ms);
}

static enum exchange_outcome end(struct exchange *exchange, enum exchange_outcome outcome)
{
    exchange->command.code = 0;
    return outcome;
}

static enum exchange_outcome try_again(struct exchange *exchange, uint64_t now_ms)
{
    if (exchange->tries >= TRIES || now_ms > exchange->heard_ms + STALE_MS)
        return end(exchange, EXCHANGE_SILENT);
    begin_try(exchange, now_ms);
    return EXCHANGE_RESEND;
}

static enum exchange_outcome take_setting(struct exchange *exchange, struct link_message reply,
                                          uint64_t now_ms)
{
    struct remote_settings *settings = &exchange->settings;

    if (!reply.key)
        return remote_settings_checksum(settings) == (uint32_t)reply.value ? end(exchange, EXCHANGE_DONE)
                                                                           : try_again(exchange, now_ms);
    /* CAN may deliver a frame twice. */
    if (remote_setting(settings, reply.key))
        return EXCHANGE_WAITING;
    if (settings->count == REMOTE_SETTINGS_MAX)
        return try_again(exchange, now_ms);
    settings->row[settings->count].id = reply.key;
    settings->row[settings->count++].value = reply.value;
    return EXCHANGE_WAITING;
}

static enum exchange_outcome take_word(struct exchange *exchange, struct link_message reply, uint64_t now_ms)
{
    const size_t index = reply.key & 0xFF, count = reply.key >> 8;

    /* An earlier index is a repeat, or the controller starting over. */
    if (index > exchange->word_count || index >= count)
        return try_again(exchange, now_ms);
    exchange->words[index] = (uint32_t)reply.value;
    exchange->word_count = index + 1;
    return exchange->word_count == count ? end(exchange, EXCHANGE_DONE) : EXCHANGE_WAITING;
}

enum exchange_outcome exchange_receive(struct exchange *exchange, const struct can_msg *msg, uint64_t now_ms)
{
    const uint8_t asked = exchange->command.code;
    struct link_message reply;

    if (!asked || !link_decode(msg, LINK_ID_REPLY, &reply) || reply.tag != exchange->command.tag)
        return EXCHANGE_WAITING;
    exchange->heard_ms = now_ms;
    if (reply.code == LINK_SETTING && asked == LINK_READ)
        return take_setting(exchange, reply, now_ms);
    if (reply.code == LINK_EVENT_WORD && asked == LINK_EVENT)
        return take_word(exchange, reply, now_ms);
    if (reply.code != LINK_RESULT || (asked == LINK_READ && !link_refusal(reply).reason))
        return EXCHANGE_WAITING;
    exchange->refusal = link_refusal(reply);
    exchange->word_count = 0;
    return end(exchange, EXCHANGE_DONE);
}

enum exchange_outcome exchange_tick(struct exchange *exchange, uint64_t now_ms)
{
    if (!exchange->command.code || now_ms < exchange->heard_ms + PATIENCE_MS)
        return EXCHANGE_WAITING;
    return try_again(exchange, now_ms);
}

int32_t *remote_setting(struct remote_settings *settings, uint16_t id)
{
    for (size_t i = 0; i < settings->count; i++)
        if (settings->row[i].id == id)
            return &settings->row[i].value;
    return NULL;
}

uint32_t remote_settings_checksum(const struct remote_settings *settings)
{
    uint32_t sum = 0;

    for (size_t i = 0; i < settings->count; i++)
        sum += link_setting_checksum(settings->row[i].id, settings->row[i].value);
    return sum;
}

void remote_settings_read(const struct remote_settings *settings, struct settings *ret_settings)
{
    int32_t values[SETTING_COUNT];

    for (size_t i = 0; i < SETTING_COUNT; i++)
        values[i] = UNKNOWN;
    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = setting_by_id(settings->row[i].id);

        if (setting)
            values[setting - setting_table] = settings->row[i].value;
    }
    memcpy(ret_settings, values, sizeof values);
}
