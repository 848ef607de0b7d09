/* Which commands from the network get into the queue. */
#include "daemon/clock.h"
#include "daemon/remote/results.h"
#include "daemon/service/battery.h"

#define COST_MS 500
#define BURST 10
/* Each reset lets the contactors try again, into whatever tripped them. */
#define RESET_PACE_MS 60000

static const char *over_rate(struct remote *remote, const struct command *command, uint64_t now_ms)
{
    const uint64_t paid_until_ms =
        (remote->paid_until_ms > now_ms ? remote->paid_until_ms : now_ms) + COST_MS;

    /* A runaway automation must not keep anybody from stopping the pack. */
    if (command->request == LINK_REQUEST_STOP && known(command->value))
        return remote->queued < REMOTE_QUEUE_MAX ? NULL : "too many commands are waiting";
    if (remote->queued >= BURST || paid_until_ms > now_ms + (uint64_t)BURST * COST_MS)
        return "at most 10 commands at once, and 2 a second";
    if (command->request == COMMAND_RESET_FAULT) {
        if (now_ms < remote->reset_after_ms)
            return "at most one reset a minute";
        remote->reset_after_ms = now_ms + RESET_PACE_MS;
    }
    remote->paid_until_ms = paid_until_ms;
    return NULL;
}

void remote_command(struct battery *battery, const char *payload, size_t size, bool retained)
{
    struct remote *remote = &battery->remote;
    const uint64_t now_ms = clock_now_ms();
    char detail[COMMAND_DETAIL_SIZE];
    struct command command;

    /* An empty message is somebody clearing a retained one. */
    if (!battery->config.remote_control || size == 0)
        return;
    const char *error = command_parse(payload, size, &command, detail), *why = detail;

    if (retained) {
        error = "retained";
        why = "a retained command would repeat at every connection; publish it without that flag";
    } else if (!error) {
        why = over_rate(remote, &command, now_ms);
        error = why ? "rate_limited" : NULL;
    }
    if (!error) {
        remote->queue[remote->queued++] = command;
        remote_tick(battery, now_ms);
    } else if (remote->result_count < REMOTE_RESULTS_MAX / 2) {
        /* In a flood, the rest of the room is for the commands that were taken. */
        results_add_error(battery, &command, error, why);
    }
}
