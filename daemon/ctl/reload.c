#include <stdio.h>

#include "daemon/ctl/client.h"

int ctl_reload(const struct ctl_options *options, int argc, char **argv)
{
    cJSON *answer;

    if (argc > 1) {
        fprintf(stderr, "Usage: packgatectl [-c FILE] %s\n", argv[0]);
        return EXIT_USAGE;
    }
    int status = ctl_ask(options, ctl_request("reload", NULL), &answer);

    cJSON_Delete(answer);
    return status;
}
