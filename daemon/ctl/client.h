/* packgatectl's end of the control socket. */
#pragma once

#include <cjson/cJSON.h>

#include "daemon/ctl/command.h"

/* `pack` may be NULL. Add the request's other members to the result. */
cJSON *ctl_request(const char *name, const char *pack);

/* Takes `request` over. Returns an exit status: 0 with an answer to delete, or else after printing why not.
 */
int ctl_ask(const struct ctl_options *options, cJSON *request, cJSON **ret_answer);

/* For commands that take [PACK] and nothing else. */
int ctl_ask_about_pack(const struct ctl_options *options, const char *name, int argc, char **argv,
                       cJSON **ret_answer);

/* On one line. Returns an exit status. */
int ctl_print_json(const cJSON *json);
