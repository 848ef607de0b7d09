/* What packgatectl can ask of a controller. Each is a row in daemon/control_socket/requests.c. */
#pragma once

#include "daemon/control_socket/server.h"

typedef void controller_handler(struct service *service, struct control_call call, const cJSON *request);

/*
 * Both take "words": [PACK] and then KEYs, or for `set` each KEY VALUE or KEY=VALUE. They answer { pack,
 * settings: { KEY: { value, effective, enforced } } }, or { invalid: a sentence } if the words are wrong.
 */
controller_handler controller_handle_get, controller_handle_set;

/* These answer as why_json(), with "pack" and "settings" added; the last three once they have been obeyed. */
controller_handler controller_handle_why, controller_handle_reset_fault, controller_handle_stop,
    controller_handle_start;

/* Takes "count". Answers { pack, events: [...] }, oldest first, and "note" if some may be missing. */
controller_handler controller_handle_events;
