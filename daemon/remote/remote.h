/* Takes a pack's remote commands to its controller one at a time, reports what came of each, and keeps the
 * controller to those that stand. */
#pragma once

#include <cjson/cJSON.h>

#include "common/link/status.h"
#include "daemon/remote/standing.h"

#define REMOTE_QUEUE_MAX 12
#define REMOTE_RESULTS_MAX 64

struct battery;

enum remote_purpose {
    REMOTE_ASKED,
    REMOTE_RESTORE, /* the controller has lost a standing request */
    REMOTE_END,     /* it holds one that is over */
};

/* Starts as zeros. */
struct remote {
    struct standing standing;

    struct command queue[REMOTE_QUEUE_MAX];
    size_t queued;
    uint64_t paid_until_ms, reset_after_ms; /* the rate limits */

    struct {
        enum {
            REMOTE_IDLE,
            REMOTE_SENDING,
            REMOTE_CONFIRMING,
        } phase;
        enum remote_purpose purpose;
        struct command command;
        uint64_t accepted_ms;
        unsigned rounds; /* of the controller's status since then */
    } work;
    uint64_t rest_until_ms; /* after work of our own failed */

    struct link_status status; /* only its `requests` */
    uint32_t pages;            /* those heard since it last fell silent or failed us */
    struct log_subject log, refusal_log;

    char *results[REMOTE_RESULTS_MAX]; /* JSON, oldest first */
    size_t result_count;
};

void remote_start(struct battery *battery, uint64_t now_ms);
void remote_stop(struct battery *battery, uint64_t now_ms);
/* After a reload, which drops the jobs that were with the controller. */
void remote_configured(struct battery *battery);

/* From the network. Its result follows. */
void remote_command(struct battery *battery, const char *payload, size_t size, bool retained);
/* The controller has accepted `packgatectl stop` or `start`. */
void remote_local_stop(struct battery *battery, bool stop);

/* Returns whether there are new results. */
bool remote_receive(struct battery *battery, const struct can_msg *frames, size_t count, uint64_t now_ms);
void remote_tick(struct battery *battery, uint64_t now_ms);
