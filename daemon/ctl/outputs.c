/* `packgatectl outputs`: switches a Battery Gateway's outputs, and waits until it reports them so. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "daemon/ctl/client.h"
#include "daemon/json_member.h"
#include "daemon/talkers/gateway_outputs.h"

#define LOOKS 50
#define LOOK_PERIOD_NS 100000000

/* "1,3" or "none"; -1 for anything else. */
static int parse_outputs(const char *text)
{
    int mask = 0;

    if (strcmp(text, "none") == 0)
        return 0;
    for (; text[0] >= '1' && text[0] <= '3'; text += 2) {
        mask |= 1 << (text[0] - '1');
        if (text[1] != ',')
            return text[1] ? -1 : mask;
    }
    return -1;
}

static int await_outputs(const struct ctl_options *options, const char *pack, int mask)
{
    for (int look = 0; look < LOOKS; look++) {
        cJSON *answer;

        nanosleep(&(struct timespec){ .tv_nsec = LOOK_PERIOD_NS }, NULL);
        const int status = ctl_ask(options, ctl_request("status", pack), &answer);
        const cJSON *first = json_first(answer, "packs");
        const cJSON *shown = cJSON_GetObjectItem(cJSON_GetObjectItem(first, "state"), "gateway_outputs");
        const bool done = cJSON_IsNumber(shown) && (shown->valueint & GATEWAY_SINKS_MASK) == mask;

        cJSON_Delete(answer);
        if (done || status != EXIT_SUCCESS)
            return status;
    }
    fputs("packgatectl: the command was sent, but the gateway reports other outputs\n", stderr);
    return EXIT_FAILURE;
}

int ctl_outputs(const struct ctl_options *options, int argc, char **argv)
{
    const int mask = argc == 2 || argc == 3 ? parse_outputs(argv[argc - 1]) : -1;
    const char *pack = argc == 3 ? argv[1] : NULL;
    cJSON *answer;

    if (mask < 0) {
        fputs("Usage: packgatectl [-c FILE] outputs [PACK] LIST\n"
              "LIST names those of the outputs 1, 2 and 3 that are to be on, as in 1,3; or is none.\n",
              stderr);
        return EXIT_USAGE;
    }
    cJSON *request = ctl_request("outputs", pack);

    cJSON_AddNumberToObject(request, "outputs", mask);
    const int status = ctl_ask(options, request, &answer);

    cJSON_Delete(answer);
    return status == EXIT_SUCCESS ? await_outputs(options, pack, mask) : status;
}
