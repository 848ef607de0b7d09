/*
 * The daemon's end of the link to one controller. It does one job at a time. A job is a chain of steps, each
 * of which either asks the controller something and names the step that takes the answer, or ends the job.
 */
#pragma once

#include "common/link/status.h"
#include "daemon/control_socket/server.h"
#include "daemon/controller/exchange.h"
#include "daemon/service/battery.h"

#define PEER_JOBS_MAX 8
#define PEER_STOPS_EXTRA 2 /* room that only a stop may take: one from each way in */
#define PEER_TEXT_SIZE 600
#define PEER_UNHEARD "no packgate controller is being heard on this pack's bus"

struct peer;

typedef void peer_step(struct peer *peer);

struct job {
    peer_step *start;
    /* If the controller does not answer. NULL refuses the call with `why`. */
    void (*fail)(struct peer *peer, const char *why);
    struct control_call call; /* zeros unless somebody waits on the control socket */
    struct link_message command;
    struct ini_settings settings; /* the keys that the job is about */
    size_t count;
    uint64_t submitted_ms;
};

enum peer_admission {
    PEER_TAKEN,
    PEER_ABSENT,
    PEER_FULL,
};

/* A change of settings: read, stage what differs, commit, read back. */
struct transaction {
    const struct ini_settings *wanted;
    peer_step *done;
    struct remote_settings before, after;
    size_t next_row;
    unsigned changed;
    bool differs[SETTING_COUNT]; /* from `wanted`, before the change */
    struct refusal refusal;
};

/* Keeps the controller to [settings.PACK]. */
struct enforcement_state {
    bool judged, in_step, awaits_disconnection;
    uint32_t judged_checksum;
    uint64_t pause_ms, next_ms;
    struct refusal refusal;
    bool differs[SETTING_COUNT];
    struct log_subject log;
};

struct peer {
    struct battery *battery;
    uint64_t now_ms;

    struct link_status status; /* only the pages that the jobs depend on */
    uint32_t pages;            /* those heard since the controller last started or fell silent */
    uint64_t heard_ms, uptime_taken_ms, clock_taken_ms, clock_after_ms;

    struct job jobs[PEER_JOBS_MAX + PEER_STOPS_EXTRA]; /* the first is in hand while `working` */
    size_t job_count;
    bool working;
    struct exchange exchange;
    peer_step *answered;
    uint64_t rest_until_ms; /* after a job of our own failed */
    struct log_subject log;

    struct transaction transaction;
    struct enforcement_state enforcement;
    struct {
        bool placed; /* `after` is known to fit this controller's recorder */
        uint32_t after;
        peer_step *done;
    } collection;
};

/* Once a second, even while the bus is down: a command must fail now, and not be obeyed hours later. */
void peer_tick(struct battery *battery, uint64_t now_ms);
struct peer *peer_of(struct battery *battery);
/* Whether a controller has been heard lately, and has said enough to be talked to. */
bool peer_ready(const struct peer *peer);
/* Whether a job may well be answered: a controller was heard lately, or the daemon has only just started. */
bool peer_expected(struct battery *battery);
/* Runs the job after those before it. If its caller has left by then, it is dropped, unless it is a stop. */
enum peer_admission peer_offer(struct battery *battery, const struct job *job);
/* The same for a job with a call, which is refused if the job is not taken. */
void peer_submit(struct battery *battery, const struct job *job);

/* For steps. The answer is in `exchange`. */
void peer_ask(struct peer *peer, uint8_t code, uint16_t key, int32_t value, peer_step *answered);
void peer_finish(struct peer *peer);
/* The same, with an answer for the job's call. Takes `answer` over. */
void peer_answer(struct peer *peer, cJSON *answer);
void peer_refuse(struct peer *peer, const char *why);
/* The `fail` of a job that changes something: it may be only the answer that was lost. */
void peer_refuse_in_doubt(struct peer *peer, const char *why);

/* As refusal_add_words(), with the link's own reasons and what to do about a refusal. */
void peer_add_refusal(struct text *text, struct refusal refusal);
