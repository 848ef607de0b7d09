/* The request that sets a Battery Gateway's three sink outputs. */
#pragma once

#include "daemon/control_socket/server.h"

#define GATEWAY_SINKS_MASK 7

/* { pack, outputs }: bit 0 is the first. It answers once the command is sent; 0x599 shows what came of it. */
void gateway_handle_outputs(struct service *service, struct control_call call, const cJSON *request);
