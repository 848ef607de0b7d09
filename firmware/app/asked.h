/* What the link, the console and frame 0x309 ask of the core, and when each request ends. */
#pragma once

#include "common/link/protocol.h"
#include "firmware/app/storage/recorder.h"

struct asked {
    int32_t values[LINK_REQUEST_COUNT];
    uint32_t left_ms[LINK_REQUEST_COUNT]; /* 0: no end */
    uint32_t enable_left_ms;
    bool reset_faults, reset_soc;
};

/* `stop_s` is what asked_stop_s() gave before the restart. */
void asked_start(struct asked *asked, int32_t stop_s);
/* What is left of a stop: 0 with none, and negative if it has no end. */
int32_t asked_stop_s(const struct asked *asked);
/* False if the value is out of range. UNKNOWN withdraws the request; 0 seconds is no end. */
bool asked_request(struct asked *asked, struct recorder *recorder, enum link_request request, int32_t value,
                   uint16_t duration_s);
/* A frame that no driver claims. */
void asked_receive(struct asked *asked, const struct can_msg *msg);
/* Once a cycle. */
struct requests asked_take(struct asked *asked, struct recorder *recorder, const struct clock *clock,
                           uint32_t elapsed_ms);
