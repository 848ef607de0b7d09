/* What packgatectl can ask. A new request is a handler and a row in requests.c. */
#pragma once

#include "daemon/control_socket/server.h"

/* Answers now or later. `request` lasts only for this call. */
void control_dispatch(struct service *service, struct control_call call, const cJSON *request,
                      bool may_change);

/* The battery that the request's "pack" names, or else the only one. If NULL, the call has been refused. */
struct battery *control_battery(struct service *service, struct control_call call, const cJSON *request);
