/* packgatectl scan: what is on a bus or in a log, as the start of an ini file. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/host/can_log.h"
#include "common/text.h"
#include "daemon/commissioning/diagnosis.h"
#include "daemon/commissioning/listener.h"
#include "daemon/commissioning/starter.h"
#include "daemon/commissioning/survey.h"
#include "daemon/config/sections.h"
#include "daemon/ctl/client.h"
#include "daemon/ctl/log_remarks.h"
#include "daemon/json_member.h"

#define USAGE "Usage: packgatectl [--json] scan INTERFACE [--seconds 1..3600 | --log LOG]\n"

struct request {
    const char *interface, *log;
    int32_t seconds;
};

static bool parse_arguments(int argc, char **argv, struct request *request)
{
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--log") == 0 && i + 1 < argc) {
            request->log = argv[++i];
        } else if (strcmp(argv[i], "--seconds") == 0 && i + 1 < argc) {
            if (!text_parse_fixed(argv[++i], 0, &request->seconds))
                return false;
        } else if (argv[i][0] == '-' || request->interface) {
            return false;
        } else {
            request->interface = argv[i];
        }
    }
    return request->interface && *request->interface && request->seconds >= 1 && request->seconds <= 3600;
}

/* By the ini file's own rule, since that is where it goes. */
static bool check_interface(const char *interface)
{
    for (const struct ini_key *key = pack_keys; key->name; key++) {
        if (strcmp(key->name, "interface") == 0 && key->check(interface)) {
            fprintf(stderr, "packgatectl: scan needs %s\n", key->check(interface));
            return false;
        }
    }
    return true;
}

static cJSON *scan_log(const char *path)
{
    struct survey *survey = survey_new();
    struct can_log *log = NULL;
    struct can_log_frame frame;
    cJSON *json = NULL;
    int result = survey ? can_log_open(path, &log) : -ENOMEM;

    while (log && (result = can_log_read(log, &frame)) > 0)
        survey_add(survey, &frame.msg, 0);
    if (result < 0)
        fprintf(stderr, "packgatectl: cannot read %s: %s\n", path, strerror(-result));
    else if (log_remarks_print(path, can_log_counts(log)))
        json = survey_conclude(survey);
    can_log_close(log);
    survey_free(survey);
    return json;
}

static cJSON *scan_bus(const struct request *request)
{
    fprintf(stderr, "Listening on %s for %d s...\n", request->interface, (int)request->seconds);
    cJSON *json = survey_bus(request->interface, (uint32_t)request->seconds * 1000);

    if (!json) {
        fputs("packgatectl: out of memory\n", stderr);
        return NULL;
    }
    const bool traffic = json_number(json, "frames") > 0;
    const struct diagnosis found = diagnose_bus(cJSON_GetObjectItem(json, "bus"), traffic, host_under(""));

    if (found.verdict != VERDICT_OK)
        fprintf(stderr, "packgatectl: %s\n%s\n", found.text, found.remedy);
    if (traffic)
        return json;
    cJSON_Delete(json);
    return NULL;
}

int ctl_scan(const struct ctl_options *options, int argc, char **argv)
{
    struct request request = { .seconds = 3 };
    int status = EXIT_SUCCESS;

    if (!parse_arguments(argc, argv, &request)) {
        fputs(USAGE, stderr);
        return EXIT_USAGE;
    }
    if (!check_interface(request.interface))
        return EXIT_USAGE;
    cJSON *survey = request.log ? scan_log(request.log) : scan_bus(&request);

    if (!survey)
        return EXIT_FAILURE;
    if (options->json)
        status = ctl_print_json(survey);
    else
        starter_print(survey, request.interface, stdout);
    cJSON_Delete(survey);
    return status;
}
