#include "daemon/controller/collection.h"

#include <string.h>

#include "daemon/events/event_log.h"
#include "daemon/wall_clock.h"

static void ask_next(struct peer *peer);

bool collection_due(const struct peer *peer)
{
    return peer->status.last_event &&
           (!peer->collection.placed || peer->status.last_event > peer->collection.after);
}

/* By the controller's clock, or else by its uptime if it has not restarted since. 0 if neither will do. */
static int64_t date(const struct peer *peer, const struct event *event)
{
    const int64_t uptime_ms =
        (int64_t)peer->status.uptime_s * 1000 + 500 + (int64_t)(peer->now_ms - peer->uptime_taken_ms);

    if (event->utc_s)
        return (int64_t)event->utc_s * 1000 + event->utc_ms;
    if (event->boot_count != peer->status.boot_count || !wall_clock_is_set())
        return 0;
    return wall_now_ms() - uptime_ms + event_uptime_ms(event);
}

static void keep(struct peer *peer)
{
    const struct exchange *exchange = &peer->exchange;
    const struct event event = event_decode(exchange->words + 1);
    const uint32_t sequence = exchange->words[0];
    struct logged_event logged = {
        .unique_id = peer->status.unique_id,
        .sequence = sequence,
        .missed = peer->collection.after ? sequence - peer->collection.after - 1 : 0,
        .word_count = (uint32_t)min32((int32_t)exchange->word_count - 1, EVENT_WORDS_MAX),
        .time_ms = date(peer, &event),
        .collected_ms = wall_now_ms(),
    };

    memcpy(logged.words, exchange->words + 1, logged.word_count * sizeof *logged.words);
    event_log_add(peer->battery->events, &logged);
}

static void end(struct peer *peer)
{
    event_log_settle(peer->battery->events);
    peer->collection.done(peer);
}

static void took_next(struct peer *peer)
{
    const struct exchange *exchange = &peer->exchange;

    /* The controller restarted meanwhile, or has nothing more. */
    if (!peer->collection.placed || !exchange->word_count || exchange->words[0] <= peer->collection.after) {
        peer->rest_until_ms = collection_due(peer) ? peer->now_ms + 1000 : 0;
        end(peer);
        return;
    }
    if (exchange->word_count > EVENT_WORDS)
        keep(peer);
    peer->collection.after = exchange->words[0];
    ask_next(peer);
}

static void ask_next(struct peer *peer)
{
    if (collection_due(peer))
        peer_ask(peer, LINK_EVENT, 0, (int32_t)peer->collection.after, took_next);
    else
        end(peer);
}

/*
 * Loading firmware over USB wipes the recorder, and its numbers start again. So the last event that we have
 * from it must still be there, unless newer ones have pushed it out.
 */
static void took_last_known(struct peer *peer)
{
    const struct exchange *exchange = &peer->exchange;
    const struct logged_event *last = event_log_last_from(peer->battery->events, peer->status.unique_id);
    const bool same_recorder =
        last && exchange->word_count > EVENT_WORDS &&
        (exchange->words[0] > last->sequence ||
         memcmp(exchange->words + 1, last->words, EVENT_WORDS * sizeof *last->words) == 0);

    peer->collection.after = same_recorder ? last->sequence : 0;
    peer->collection.placed = true;
    ask_next(peer);
}

void collection_run(struct peer *peer, peer_step *done)
{
    const struct logged_event *last = event_log_last_from(peer->battery->events, peer->status.unique_id);

    peer->collection.done = done;
    if (!peer->collection.placed && last) {
        peer_ask(peer, LINK_EVENT, 0, (int32_t)(last->sequence - 1), took_last_known);
        return;
    }
    if (!peer->collection.placed)
        peer->collection.after = 0;
    peer->collection.placed = true;
    ask_next(peer);
}

void collection_start(struct peer *peer)
{
    collection_run(peer, peer_finish);
}
