#include "daemon/controller/peer.h"

#include <string.h>

#include "daemon/clock.h"
#include "daemon/controller/collection.h"
#include "daemon/controller/enforcement.h"
#include "daemon/events/event_log.h"
#include "daemon/wall_clock.h"

#define SILENCE_MS 5000
#define REST_MS 5000
#define CLOCK_TOLERANCE_S 3
#define NEEDED_PAGES                                                                                         \
    (PAGE_BIT(PAGE_STATE) | PAGE_BIT(PAGE_IDENTITY) | PAGE_BIT(PAGE_BOOT) | PAGE_BIT(PAGE_SETTINGS) |        \
     PAGE_BIT(PAGE_EVENTS) | PAGE_BIT(PAGE_CLOCK))

static void advance(struct peer *peer);

struct peer *peer_of(struct battery *battery)
{
    for (size_t i = 0; talkers[i]; i++) {
        struct peer *peer = battery->talkers[i];

        if (talkers[i] == &controller_talker && peer) {
            peer->battery = battery;
            peer->now_ms = clock_now_ms();
            return peer;
        }
    }
    return NULL;
}

bool peer_ready(const struct peer *peer)
{
    return peer->pages == NEEDED_PAGES && peer->status.link_version == LINK_VERSION &&
           peer->now_ms < peer->heard_ms + SILENCE_MS;
}

bool peer_expected(struct battery *battery)
{
    const struct peer *peer = peer_of(battery);
    const struct pack_snapshot *state = &battery->state;
    const bool too_early = !state->values.online && !state->values.alarms;

    return peer->pages ? peer->now_ms < peer->heard_ms + SILENCE_MS : state->controller.online || too_early;
}

static bool is_stop(const struct job *job)
{
    return job->command.code == LINK_REQUEST + LINK_REQUEST_STOP && known(job->command.value);
}

enum peer_admission peer_offer(struct battery *battery, const struct job *job)
{
    struct peer *peer = peer_of(battery);

    if (!peer_expected(battery))
        return PEER_ABSENT;
    if (peer->job_count >= (is_stop(job) ? ARRAY_SIZE(peer->jobs) : PEER_JOBS_MAX))
        return PEER_FULL;
    peer->jobs[peer->job_count] = *job;
    peer->jobs[peer->job_count++].submitted_ms = peer->now_ms;
    advance(peer);
    return PEER_TAKEN;
}

void peer_submit(struct battery *battery, const struct job *job)
{
    const enum peer_admission admission = peer_offer(battery, job);

    if (admission == PEER_ABSENT)
        control_refuse(job->call, PEER_UNHEARD);
    else if (admission == PEER_FULL)
        control_refuse(job->call, "too many requests are waiting for the controller; try again");
}

static void send_command(struct peer *peer)
{
    const struct can_msg msg = link_encode(LINK_ID_COMMAND, peer->exchange.command);

    /* A frame that cannot go now is like one that was lost. */
    bus_send(peer->battery->bus, &msg);
}

void peer_ask(struct peer *peer, uint8_t code, uint16_t key, int32_t value, peer_step *answered)
{
    peer->answered = answered;
    exchange_start(&peer->exchange, code, key, value, peer->now_ms);
    send_command(peer);
}

void peer_finish(struct peer *peer)
{
    memmove(peer->jobs, peer->jobs + 1, --peer->job_count * sizeof *peer->jobs);
    peer->working = false;
}

void peer_answer(struct peer *peer, cJSON *answer)
{
    control_answer(peer->jobs[0].call, answer);
    peer_finish(peer);
}

void peer_refuse(struct peer *peer, const char *why)
{
    if (peer->jobs[0].call.server) {
        control_refuse(peer->jobs[0].call, "%s", why);
    } else {
        log_change(&peer->log, LOG_WARNING, "%s: %s", peer->battery->config.name, why);
        peer->rest_until_ms = peer->now_ms + REST_MS;
    }
    peer_finish(peer);
}

void peer_refuse_in_doubt(struct peer *peer, const char *why)
{
    control_refuse(peer->jobs[0].call, "%s%s", why, peer->working ? "; it may have obeyed, so check" : "");
    peer_finish(peer);
}

void peer_add_refusal(struct text *text, struct refusal refusal)
{
    if (refusal.reason == LINK_UNSUPPORTED)
        text_add(text, "the controller's firmware does not know this command");
    else if (refusal.reason == REFUSAL_OUT_OF_RANGE && !refusal.setting_id)
        text_add(text, "the value is out of range");
    else
        refusal_add_words(text, refusal);
    if (refusal.reason == REFUSAL_CONNECTED)
        text_add(text, "; \"packgatectl stop\" disconnects it");
}

static void fail(struct peer *peer, const char *why)
{
    peer->exchange.command.code = 0;
    (peer->jobs[0].fail ? peer->jobs[0].fail : peer_refuse)(peer, why);
}

static void clock_was_set(struct peer *peer)
{
    /* Judge it again by the next page. If the controller refused, do not ask again at once. */
    peer->clock_after_ms = peer->now_ms + (peer->exchange.refusal.reason ? 3600000 : 2000);
    peer_finish(peer);
}

static void set_clock(struct peer *peer)
{
    peer_ask(peer, LINK_CLOCK, (uint16_t)wall_offset_min(), (int32_t)(uint32_t)((wall_now_ms() + 500) / 1000),
             clock_was_set);
}

static bool clock_is_wrong(const struct peer *peer)
{
    const int64_t error_s =
        (wall_now_ms() - (int64_t)(peer->now_ms - peer->clock_taken_ms)) / 1000 - peer->status.utc_s;

    return peer->clock_taken_ms >= peer->clock_after_ms && wall_clock_is_set() &&
           (error_s > CLOCK_TOLERANCE_S || error_s < -CLOCK_TOLERANCE_S ||
            peer->status.utc_offset_min != wall_offset_min());
}

/* Without [settings.PACK] the daemon only listens. The clock goes first, since it dates the rest. */
static peer_step *own_job(struct peer *peer)
{
    if (!peer->battery->config.settings.present || peer->now_ms < peer->rest_until_ms)
        return NULL;
    if (clock_is_wrong(peer))
        return set_clock;
    if (enforcement_due(peer))
        return enforcement_start;
    return collection_due(peer) ? collection_start : NULL;
}

/* Whoever gave up on a start or a reset may have gone to the pack, sure that nothing will happen. */
static bool abandoned(const struct job *job)
{
    return job->call.server && !control_is_waiting(job->call) && !is_stop(job);
}

static void advance(struct peer *peer)
{
    while (!peer->working && peer_ready(peer)) {
        if (!peer->job_count) {
            peer_step *start = own_job(peer);

            if (!start)
                return;
            peer->jobs[peer->job_count++] = (struct job){ .start = start };
        }
        peer->working = true;
        if (abandoned(&peer->jobs[0]))
            peer_finish(peer);
        else
            peer->jobs[0].start(peer);
    }
}

static void act_on(struct peer *peer, enum exchange_outcome outcome)
{
    if (outcome == EXCHANGE_RESEND)
        send_command(peer);
    else if (outcome == EXCHANGE_DONE)
        peer->answered(peer);
    else if (outcome == EXCHANGE_SILENT)
        fail(peer, "the controller does not answer");
}

static void take_page(struct peer *peer, const struct can_msg *msg)
{
    const uint32_t unique_id = peer->status.unique_id, boot_count = peer->status.boot_count;
    const uint32_t uptime_s = peer->status.uptime_s, last_event = peer->status.last_event;
    const uint8_t page = msg->data[0];

    if (!link_decode_page(msg, &peer->status))
        return;
    const bool restarted = peer->status.unique_id != unique_id || peer->status.boot_count != boot_count ||
                           peer->status.uptime_s < uptime_s || peer->status.last_event < last_event;

    if (restarted || peer->now_ms >= peer->heard_ms + SILENCE_MS) {
        /* What the pages that come later in a round said is from before. */
        peer->pages &= restarted ? PAGE_BIT(page) - 1 : 0;
        peer->enforcement.judged = peer->collection.placed = false;
        peer->rest_until_ms = peer->clock_after_ms = 0;
    }
    peer->pages |= PAGE_BIT(page);
    peer->heard_ms = peer->now_ms;
    if (page == PAGE_BOOT)
        peer->uptime_taken_ms = peer->now_ms;
    if (page == PAGE_CLOCK)
        peer->clock_taken_ms = peer->now_ms;
}

static void receive(void *self, struct battery *battery, const struct can_msg *msg, uint64_t now_ms)
{
    struct peer *peer = self;
    const uint8_t page = msg->data[0];

    if (msg->id != LINK_ID_REPLY &&
        (msg->id != LINK_ID_STATUS || page >= PAGE_COUNT || !(NEEDED_PAGES & PAGE_BIT(page))))
        return;
    peer->battery = battery;
    peer->now_ms = now_ms;
    if (msg->id == LINK_ID_REPLY)
        act_on(peer, exchange_receive(&peer->exchange, msg, now_ms));
    else
        take_page(peer, msg);
    advance(peer);
}

void peer_tick(struct battery *battery, uint64_t now_ms)
{
    struct peer *peer = peer_of(battery);

    event_log_tick(battery->events);
    if (!peer)
        return;
    act_on(peer, exchange_tick(&peer->exchange, now_ms));
    advance(peer);
    while (!peer->working && peer->job_count && now_ms >= peer->jobs[0].submitted_ms + SILENCE_MS)
        fail(peer, PEER_UNHEARD);
}

static void stop(void *self)
{
    struct peer *peer = self;

    for (size_t i = 0; i < peer->job_count; i++)
        if (peer->jobs[i].call.server)
            control_refuse(peer->jobs[i].call, "the daemon is stopping or reloading; check, and try again");
}

static bool wanted(const struct pack_config *config)
{
    (void)config;
    return true;
}

static cJSON *report(const void *self)
{
    return enforcement_report(self);
}

const struct talker controller_talker = {
    .name = "settings",
    .wanted = wanted,
    .size = sizeof(struct peer),
    .filter = { LINK_ID_REPLY, CAN_EFF_FLAG | CAN_RTR_FLAG | CAN_SFF_MASK },
    .stop = stop,
    .receive = receive,
    .report = report,
};
