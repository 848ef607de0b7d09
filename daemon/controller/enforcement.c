#include "daemon/controller/enforcement.h"

#include "daemon/controller/transaction.h"

/* Two parties that want different values must not wear the controller's memory out between them. */
#define PAUSE_FIRST_MS 2000
#define PAUSE_MAX_MS 600000

bool enforcement_due(const struct peer *peer)
{
    const struct enforcement_state *state = &peer->enforcement;

    return peer->now_ms >= state->next_ms &&
           (!state->judged || peer->status.settings_checksum != state->judged_checksum ||
            (state->awaits_disconnection && !peer->status.connected));
}

static void pause_longer(struct enforcement_state *state, uint64_t now_ms)
{
    if (!state->pause_ms || now_ms > state->next_ms + PAUSE_MAX_MS)
        state->pause_ms = PAUSE_FIRST_MS;
    else if (state->pause_ms < PAUSE_MAX_MS)
        state->pause_ms *= 2;
    state->next_ms = now_ms + state->pause_ms;
}

static void report_outcome(struct peer *peer)
{
    struct transaction *transaction = &peer->transaction;
    struct enforcement_state *state = &peer->enforcement;
    const char *name = peer->battery->config.name;
    char changes[PEER_TEXT_SIZE], reason[PEER_TEXT_SIZE];
    struct text changes_text = text_in(changes, sizeof changes), reason_text = text_in(reason, sizeof reason);

    transaction_add_changes(&changes_text, transaction);
    peer_add_refusal(&reason_text, transaction->refusal);
    if (transaction->changed && state->in_step)
        log_line(LOG_WARNING, "%s: settings drifted from the ini file; setting %s", name, changes);
    if (transaction->refusal.reason)
        log_change(&state->log, LOG_ERR, "%s: settings refused: %s", name, reason);
    else if (transaction->changed)
        log_change(&state->log, LOG_NOTICE, "%s: settings applied: %s", name, changes);
    else if (!state->in_step)
        log_change(&state->log, LOG_INFO, "%s: settings are as in the ini file", name);
}

static void done(struct peer *peer)
{
    const struct transaction *transaction = &peer->transaction;
    struct enforcement_state *state = &peer->enforcement;
    const uint8_t reason = transaction->refusal.reason;
    const bool passing = reason == REFUSAL_DAMAGED || reason == REFUSAL_BUSY;

    report_outcome(peer);
    if (passing || (transaction->changed && state->in_step))
        pause_longer(state, peer->now_ms);
    state->judged = !passing;
    state->judged_checksum = peer->status.settings_checksum;
    state->in_step = !reason;
    state->awaits_disconnection = reason == REFUSAL_CONNECTED;
    peer->status.connected |= state->awaits_disconnection;
    state->refusal = transaction->refusal;
    for (size_t row = 0; row < SETTING_COUNT; row++)
        state->differs[row] = reason && transaction->differs[row];
    peer_finish(peer);
}

void enforcement_start(struct peer *peer)
{
    transaction_start(peer, &peer->battery->config.settings, done);
}

cJSON *enforcement_report(const struct peer *peer)
{
    if (!peer || !peer->battery || !peer->battery->config.settings.present)
        return NULL;
    const struct enforcement_state *state = &peer->enforcement;
    const struct log_subject waiting = { .latest = "waiting for the controller" };
    const bool current = peer_ready(peer) && state->log.latest[0];
    cJSON *report = report_json(current && state->in_step && state->judged &&
                                    state->judged_checksum == peer->status.settings_checksum,
                                current               ? &state->log
                                : peer->log.latest[0] ? &peer->log
                                                      : &waiting);
    cJSON *refused = cJSON_AddArrayToObject(report, "refused");
    cJSON *differing = cJSON_AddArrayToObject(report, "differing");

    for (size_t row = 0; refused && differing && row < SETTING_COUNT; row++) {
        const struct setting *setting = &setting_table[row];

        if (setting->id == state->refusal.setting_id || setting->id == state->refusal.other_id)
            cJSON_AddItemToArray(refused, cJSON_CreateStringReference(setting->key));
        if (state->differs[row])
            cJSON_AddItemToArray(differing, cJSON_CreateStringReference(setting->key));
    }
    return report;
}
