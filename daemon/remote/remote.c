#include "daemon/remote/remote.h"

#include <string.h>

#include "daemon/clock.h"
#include "daemon/controller/peer.h"
#include "daemon/remote/results.h"
#include "daemon/service/service.h"

/* The first round after its answer may still tell of the cycle before. */
#define CONFIRM_ROUNDS 2
#define CONFIRM_MS 5000
#define REST_MS 2000
/* The controller's count starts a little before ours. */
#define EXPIRY_SLACK_MS 2000

static void save(struct battery *battery, bool at_once, uint64_t now_ms)
{
    standing_save(&battery->remote.standing, battery->service->config->daemon.state_dir, battery->config.name,
                  at_once, now_ms);
}

static uint32_t page_of(unsigned request)
{
    return PAGE_BIT(request <= LINK_REQUEST_DISCHARGE_MAX_MA ? PAGE_REMOTE_CURRENTS : PAGE_REMOTE);
}

static void fail(struct battery *battery, const char *error, const char *detail)
{
    struct remote *remote = &battery->remote;

    results_add_error(battery, &remote->work.command, error, detail);
    remote->work.phase = REMOTE_IDLE;
    if (remote->work.purpose != REMOTE_ASKED) {
        remote->rest_until_ms = clock_now_ms() + REST_MS;
        remote->pages = 0;
    }
}

static void unanswered(struct peer *peer, const char *why)
{
    fail(peer->battery, "no_answer", why);
    peer_finish(peer);
}

static void answered(struct peer *peer)
{
    struct remote *remote = &peer->battery->remote;
    const struct command *command = &remote->work.command;
    const uint64_t end_ms = command->expires_s ? peer->now_ms + command->expires_s * UINT64_C(1000) : 0;
    char buffer[PEER_TEXT_SIZE];
    struct text why = text_in(buffer, sizeof buffer);

    peer_finish(peer);
    if (peer->exchange.refusal.reason) {
        peer_add_refusal(&why, peer->exchange.refusal);
        fail(peer->battery, "refused", buffer);
        return;
    }
    if (remote->work.purpose != REMOTE_RESTORE && command->request != COMMAND_RESET_FAULT)
        standing_set(&remote->standing, command->request,
                     (struct standing_request){ .value = command->value, .end_ms = end_ms });
    save(peer->battery, false, peer->now_ms);
    remote->work.phase = REMOTE_CONFIRMING;
    remote->work.accepted_ms = peer->now_ms;
    remote->work.rounds = 0;
}

/* Whoever stopped the pack on site may be working on it. A timed stop would end theirs as surely as a start.
 */
static bool stopped_locally(const struct remote *remote)
{
    const struct standing_request *stop = &remote->standing.request[LINK_REQUEST_STOP];

    return known(stop->value) ? stop->local : known(remote->status.requests[LINK_REQUEST_STOP]);
}

/* A restoration or an ending, whose standing request has since been withdrawn or made lasting. */
static bool overtaken(const struct remote *remote)
{
    const struct command *command = &remote->work.command;
    const struct standing_request *standing = &remote->standing.request[command->request];

    return !known(standing->value) || ((command->expires_s || !known(command->value)) && !standing->end_ms);
}

/* Judged only now, since a job from packgatectl may have gone first. */
static void send_work(struct peer *peer)
{
    struct remote *remote = &peer->battery->remote;
    const bool asked = remote->work.purpose == REMOTE_ASKED;
    const struct link_message message = peer->jobs[0].command;

    if (!asked && overtaken(remote)) {
        remote->work.phase = REMOTE_IDLE;
        peer_finish(peer);
    } else if (asked && remote->work.command.request == LINK_REQUEST_STOP && stopped_locally(remote)) {
        fail(peer->battery, "stopped_locally",
             "it was stopped on site, and only \"packgatectl start\" ends that");
        peer_finish(peer);
    } else {
        peer_ask(peer, message.code, message.key, message.value, answered);
    }
}

static struct link_message on_link(const struct command *command)
{
    if (command->request == COMMAND_RESET_FAULT)
        return (struct link_message){ .code = LINK_RESET_FAULTS };
    return (struct link_message){ .code = (uint8_t)(LINK_REQUEST + command->request),
                                  .key = command->expires_s,
                                  .value = command->value };
}

static void begin(struct battery *battery, enum remote_purpose purpose, struct command command)
{
    struct remote *remote = &battery->remote;

    remote->work.phase = REMOTE_SENDING;
    remote->work.purpose = purpose;
    remote->work.command = command;
    if (purpose == REMOTE_ASKED && known(command.value) && command.request != LINK_REQUEST_STOP &&
        peer_expected(battery) && battery->state.controller.status.report.state == STATE_GATEWAY) {
        fail(battery, "refused", "in mode gateway the controller sets no limits");
        return;
    }
    const enum peer_admission admission = peer_offer(
        battery, &(struct job){ .start = send_work, .fail = unanswered, .command = on_link(&command) });

    if (admission == PEER_ABSENT)
        fail(battery, "no_controller", PEER_UNHEARD);
    else if (admission == PEER_FULL)
        fail(battery, "rate_limited", "too many commands are waiting");
}

static void confirm(struct battery *battery, uint64_t now_ms)
{
    static const char *const outcomes[] = { "done", "restored", "expired" };
    struct remote *remote = &battery->remote;
    const struct command *command = &remote->work.command;
    const bool reset = command->request == COMMAND_RESET_FAULT;
    struct pack_snapshot state;

    if (remote->work.rounds < CONFIRM_ROUNDS ||
        (!reset && remote->status.requests[command->request] != command->value)) {
        if (now_ms >= remote->work.accepted_ms + CONFIRM_MS)
            fail(battery, "not_confirmed", "the controller accepted it, but its status does not show it");
        return;
    }
    pack_model_read(battery->model, now_ms, &state, NULL);
    if (reset && state.controller.status.report.latched) {
        char buffer[PEER_TEXT_SIZE];
        struct text faults = text_in(buffer, sizeof buffer);

        controller_add_faults(&faults, &state.controller);
        fail(battery, "fault_remains", buffer);
        return;
    }
    results_add_outcome(battery, command, outcomes[remote->work.purpose], &state);
    remote->work.phase = REMOTE_IDLE;
}

/* Compares one standing request with what the controller holds. */
static void reconcile(struct battery *battery, unsigned request, uint64_t now_ms)
{
    struct remote *remote = &battery->remote;
    const struct standing_request wanted = remote->standing.request[request];
    const int32_t held = remote->status.requests[request];
    struct command command = { .name = request_table[request].name, .request = request, .value = UNKNOWN };

    if (!known(wanted.value) || !(remote->pages & page_of(request)))
        return;
    if (wanted.end_ms && wanted.end_ms <= now_ms + (known(held) ? 0 : EXPIRY_SLACK_MS)) {
        /* The controller counts a cap down itself, and may hold a renewal that a crash kept from our file. */
        if (!known(held) || request == LINK_REQUEST_STOP || !battery->config.remote_control)
            begin(battery, REMOTE_END, command);
    } else if (!known(held) || held > wanted.value) {
        /* A lower one is left alone: it is newer than the file that `wanted` came from. */
        command.value = wanted.value;
        command.expires_s = standing_left_s(&wanted, now_ms);
        log_change(&remote->log, LOG_WARNING, "%s: the controller has lost the command %s; sending it again",
                   battery->config.name, command.name);
        begin(battery, REMOTE_RESTORE, command);
    }
}

static void advance(struct battery *battery, uint64_t now_ms)
{
    struct remote *remote = &battery->remote;

    if (remote->work.phase == REMOTE_CONFIRMING)
        confirm(battery, now_ms);
    /* From the last, so that a stop goes first. */
    for (unsigned request = LINK_REQUEST_COUNT; request-- > 0;)
        if (remote->work.phase == REMOTE_IDLE && now_ms >= remote->rest_until_ms)
            reconcile(battery, request, now_ms);
    while (remote->work.phase == REMOTE_IDLE && remote->queued) {
        const struct command next = remote->queue[0];

        memmove(remote->queue, remote->queue + 1, --remote->queued * sizeof next);
        begin(battery, REMOTE_ASKED, next);
    }
}

bool remote_receive(struct battery *battery, const struct can_msg *frames, size_t count, uint64_t now_ms)
{
    struct remote *remote = &battery->remote;
    const size_t results_before = remote->result_count;
    bool news = false;

    for (const struct can_msg *msg = frames; msg < frames + count; msg++) {
        const uint8_t page = msg->data[0];

        if (msg->id != LINK_ID_STATUS ||
            (page != PAGE_POWER && page != PAGE_REMOTE_CURRENTS && page != PAGE_REMOTE) ||
            !link_decode_page(msg, &remote->status))
            continue;
        remote->pages |= PAGE_BIT(page);
        remote->work.rounds += page == PAGE_POWER;
        news = true;
    }
    if (news)
        advance(battery, now_ms);
    return remote->result_count != results_before;
}

void remote_tick(struct battery *battery, uint64_t now_ms)
{
    if (battery->state.controller.heard && !battery->state.controller.online)
        battery->remote.pages = 0;
    advance(battery, now_ms);
    save(battery, false, now_ms);
}

void remote_local_stop(struct battery *battery, bool stop)
{
    struct remote *remote = &battery->remote;
    const int32_t value = stop ? 1 : UNKNOWN;

    standing_set(&remote->standing, LINK_REQUEST_STOP, (struct standing_request){ value, 0, stop });
    remote->status.requests[LINK_REQUEST_STOP] = value;
    save(battery, true, clock_now_ms());
}

void remote_configured(struct battery *battery)
{
    struct remote *remote = &battery->remote;

    if (remote->work.phase == REMOTE_SENDING)
        fail(battery, "no_answer", "the daemon reloaded; check, and try again");
    if (battery->config.remote_control)
        return;
    /* Nothing could withdraw these any more. A stop stays, for "packgatectl start". */
    remote->queued = 0;
    for (unsigned request = 0; request < LINK_REQUEST_STOP; request++)
        if (known(remote->standing.request[request].value))
            remote->standing.request[request].end_ms = 1;
}

void remote_start(struct battery *battery, uint64_t now_ms)
{
    link_status_clear(&battery->remote.status);
    standing_load(&battery->remote.standing, battery->service->config->daemon.state_dir, battery->config.name,
                  now_ms);
}

void remote_stop(struct battery *battery, uint64_t now_ms)
{
    save(battery, true, now_ms);
    while (battery->remote.result_count)
        results_drop_oldest(&battery->remote);
}
