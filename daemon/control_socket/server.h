/* The daemon's end of the control socket. */
#pragma once

#include "daemon/service/output.h"

extern const struct output control_output;

/* A request that awaits its answer. It may be copied and kept: if the client has left by then, answering does
 * nothing. */
struct control_call {
    struct control_server *server;
    uint64_t serial;
};

/* False once the client has left, or has been answered. */
bool control_is_waiting(struct control_call call);

/* Takes `answer` over, which may be NULL for want of memory. */
void control_answer(struct control_call call, cJSON *answer);
__attribute__((format(printf, 2, 3))) void control_refuse(struct control_call call, const char *format, ...);
