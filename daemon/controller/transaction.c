#include "daemon/controller/transaction.h"

static void end(struct peer *peer, struct refusal refusal)
{
    peer->transaction.refusal = refusal;
    peer->transaction.done(peer);
}

/* If the controller refused the last command, this ends the transaction. */
static bool refused(struct peer *peer)
{
    if (!peer->exchange.refusal.reason)
        return false;
    end(peer, peer->exchange.refusal);
    return true;
}

static void read_back(struct peer *peer)
{
    const uint32_t checksum = remote_settings_checksum(&peer->exchange.settings);

    if (refused(peer))
        return;
    peer->status.settings_checksum = checksum;
    peer->status.configured = true;
    end(peer,
        refuse(checksum == remote_settings_checksum(&peer->transaction.after) ? REFUSAL_NONE : REFUSAL_BUSY,
               NULL, NULL));
}

static void committed(struct peer *peer)
{
    if (!refused(peer))
        peer_ask(peer, LINK_READ, LINK_VIEW_STORED, 0, read_back);
}

static void stage_next(struct peer *peer)
{
    struct transaction *transaction = &peer->transaction;

    if (refused(peer))
        return;
    while (transaction->next_row < SETTING_COUNT) {
        const struct setting *setting = &setting_table[transaction->next_row];

        if (transaction->differs[transaction->next_row++]) {
            peer_ask(peer, LINK_STAGE, setting->id, setting_get(&transaction->wanted->values, setting),
                     stage_next);
            return;
        }
    }
    peer_ask(peer, LINK_COMMIT, 0, (int32_t)remote_settings_checksum(&transaction->after), committed);
}

static void compare(struct peer *peer)
{
    struct transaction *transaction = &peer->transaction;
    struct refusal refusal = ACCEPTED;

    if (refused(peer))
        return;
    transaction->before = transaction->after = peer->exchange.settings;
    peer->status.settings_checksum = remote_settings_checksum(&transaction->before);
    for (size_t row = 0; row < SETTING_COUNT; row++) {
        const struct setting *setting = &setting_table[row];
        const int32_t wanted = setting_get(&transaction->wanted->values, setting);
        int32_t *value = remote_setting(&transaction->after, setting->id);

        if (!transaction->wanted->given[row] || (value && *value == wanted))
            continue;
        if (!value) {
            refusal = refuse(REFUSAL_UNKNOWN_SETTING, setting, NULL);
            continue;
        }
        transaction->differs[row] = true;
        transaction->changed++;
        *value = wanted;
    }
    /* An unconfigured controller may hold the right values as a draft, or have a reason to give. */
    if (refusal.reason || (!transaction->changed && peer->status.configured))
        end(peer, refusal);
    else
        peer_ask(peer, LINK_BEGIN, LINK_VERSION, 0, stage_next);
}

void transaction_start(struct peer *peer, const struct ini_settings *wanted, peer_step *done)
{
    peer->transaction = (struct transaction){ .wanted = wanted, .done = done };
    peer_ask(peer, LINK_READ, LINK_VIEW_STORED, 0, compare);
}

void transaction_add_changes(struct text *text, struct transaction *transaction)
{
    const char *separator = "";

    for (size_t row = 0; row < SETTING_COUNT; row++) {
        const struct setting *setting = &setting_table[row];

        if (!transaction->differs[row])
            continue;
        text_add(text, separator);
        text_add(text, setting->key);
        text_add(text, " from ");
        setting_add_value(text, setting, *remote_setting(&transaction->before, setting->id));
        text_add(text, " to ");
        setting_add_value(text, setting, setting_get(&transaction->wanted->values, setting));
        separator = ", ";
    }
}
