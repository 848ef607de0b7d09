/* The requests that a controller is meant to hold. It forgets them at a reset, so they are kept here too. */
#pragma once

#include "daemon/log.h"
#include "daemon/remote/command.h"

struct standing_request {
    int32_t value;   /* UNKNOWN: none */
    uint64_t end_ms; /* 0: no end */
    bool local;      /* from packgatectl, so that no remote command may end it */
};

struct standing {
    struct standing_request request[LINK_REQUEST_COUNT];
    bool unsaved;
    uint64_t save_after_ms;
    struct log_subject log;
};

void standing_load(struct standing *standing, const char *state_dir, const char *pack, uint64_t now_ms);

/* Whether it starts or ends is saved with the next call of standing_save(); a new value within a minute. */
void standing_set(struct standing *standing, unsigned request, struct standing_request wanted);

/* Writes the file if that is due, or with `at_once` if anything has changed. */
void standing_save(struct standing *standing, const char *state_dir, const char *pack, bool at_once,
                   uint64_t now_ms);

/* Rounded up; 0 if it has ended or has no end. */
uint16_t standing_left_s(const struct standing_request *request, uint64_t now_ms);
